"""docs/three-machines.md, followed command by command."""

import json
import re
import shlex
import shutil
import signal
from datetime import datetime, timedelta
from pathlib import Path

from rolecall.agents import Control
from tests.command import ROLECALL
from tests.deploy.cases import team
from tests.deploy.machines import Network, require_namespaces
from tests.deploy.processes import await_condition
from tests.deploy.services import Services

GUIDE = (Path(__file__).parents[2] / "docs" / "three-machines.md").read_text()
ADDRESSES = dict(re.findall(r"(?m)^\| `(\w+)` \| ([\d.]+) \|", GUIDE))
COMMANDS = re.findall(r"(?m)^(\w+)\$ (.*)$", GUIDE)
FILES = re.findall(r"(?s)```yaml\n# On (\w+): (\S+)\n(.*?)```", GUIDE)


class Reader:
    """Someone who types what the guide says."""

    def __init__(self, services, network):
        self._services, self._network, self._keys = services, network, {}
        self.running = {}
        for machine in ADDRESSES:
            (services.folder / machine).mkdir()
        for machine, name, text in FILES:
            (services.folder / machine / name).write_text(text)

    def start(self, machine, line):
        program, *arguments = (self._keys.get(word, word) for word in shlex.split(line))
        assert program == "rolecall"
        command = [*self._network.on(machine), *ROLECALL, *arguments]
        return self._services.launch(command, cwd=self._services.folder / machine)

    def type(self, machine, line):
        words, folder = line.split(), self._services.folder
        if words[0] == "scp":
            shutil.copy(folder / machine / words[1], folder / words[2].removesuffix(":"))
            return ""
        if words[-1] == "&":
            service = self.start(machine, line.removesuffix("&"))
            self.running[machine, words[1]] = service
            return ""
        if words[1] == "status":
            for member in ("auctioneer", "crane", "truck", "worker"):
                self.running["hub", "broker"].await_text(f"{member} is online")
        command = self.start(machine, line)
        assert command.await_status() == 0, command.log
        if words[1:3] == ["keys", "join"]:
            self._keys[words[-1].replace("-keys", "_key").upper()] = re.search("[0-9a-f]{64}", command.out)[0]
        return command.out


def test_the_guide_gives_a_valid_award_though_a_link_is_cut_in_mid_auction(tmp_path):
    require_namespaces()
    [offer] = [number for number, (_, line) in enumerate(COMMANDS) if " submit " in line]
    with Services(tmp_path) as services:
        network = Network(services, ADDRESSES)
        reader = Reader(services, network)
        *_, status = [reader.type(*command) for command in COMMANDS[:offer]]
        assert all(member in status for member in ("auctioneer", "crane", "truck", "worker"))
        broker, crane = reader.running["hub", "broker"], reader.running["north", "agent"]

        crane.process.send_signal(signal.SIGSTOP)  # Or the auction would be over before the cut.
        submit = reader.start(COMMANDS[offer][0], f"{COMMANDS[offer][1]} --json")
        submit.await_text("truck has finished bidding")
        network.cut("north")
        crane.process.send_signal(signal.SIGCONT)
        broker.await_text("crane is offline")
        crane.await_text("nothing came from the broker", "Still trying")
        assert submit.process.poll() is None
        network.restore("north")
        assert submit.await_status() == 0, submit.log

        for state in ("north/crane-state", "south/truck-state"):
            await_condition(Control(tmp_path / state).plans)
        hoisting, delivering = [reader.type(*command) for command in COMMANDS[offer + 1 :]]
    assert ("hoist" in hoisting, "deliver" in delivering) == (True, True)
    result = json.loads(submit.out)
    assert (result["cost"], team(result)) == (650, {"crane": ["lifter"], "truck": ["haulier"]})
    midnight = datetime.fromisoformat("2035-06-04T00:00+02:00")
    hour = {
        point: (datetime.fromisoformat(time) - midnight) / timedelta(hours=1)
        for point, time in result["schedule"].items()
    }
    assert 9 <= hour["deliver.start"] <= hour["deliver.end"] <= hour["hoist.start"]
    assert 11 <= hour["hoist.start"] <= hour["hoist.end"] <= 14
    assert 1 <= hour["deliver.end"] - hour["deliver.start"] <= 1.5
    assert 2 <= hour["hoist.end"] - hour["hoist.start"] <= 3
