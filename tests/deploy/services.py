"""Brokers and members as the real commands, each with its output in a file."""

import json
import socket
import subprocess
from contextlib import ExitStack

from tests.command import ROLECALL
from tests.deploy.processes import await_condition

LIMIT = 90


class Running:
    def __init__(self, process, output):
        self.process, self._output = process, output

    @property
    def out(self):
        return self._output.with_suffix(".out").read_text()

    @property
    def log(self):
        return self._output.with_suffix(".log").read_text()

    def await_text(self, *texts):
        """Until it has written one of the texts."""

        def has_written():
            ended, written = self.process.poll() is not None, self.out + self.log
            found = any(text in written for text in texts)
            assert found or not ended, written
            return found

        await_condition(has_written, LIMIT)
        return self

    def await_status(self):
        return self.process.wait(LIMIT)

    def stop(self):
        self.process.terminate()
        return self.await_status()


class Services(ExitStack):
    """Kills what it has started when it is left."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self._count = folder, 0

    def launch(self, command, **options):
        self._count += 1
        output = self.folder / f"process-{self._count}"
        with output.with_suffix(".out").open("w") as out, output.with_suffix(".log").open("w") as log:
            options = {
                "cwd": self.folder,
                "stdin": subprocess.DEVNULL,
                "stdout": out,
                "stderr": log,
            } | options
            process = self.enter_context(subprocess.Popen(list(map(str, command)), **options))
        self.callback(process.kill)
        return Running(process, output)

    def start(self, *arguments, **options):
        return self.launch([*ROLECALL, *arguments], **options)

    def broker(self, *arguments, state="broker-state", listen="127.0.0.1:0"):
        broker = self.start("broker", "--listen", listen, "--state", state, *arguments).await_text(
            "listening on"
        )
        broker.address = broker.out.split()[-1]
        return broker

    def agent(self, profile, address, *arguments):
        file = self.folder / f"{profile['name']}.json"
        file.write_text(json.dumps(profile))
        return self.start(
            "agent", file, "--broker", address, "--state", f"{profile['name']}-state", *arguments
        )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
