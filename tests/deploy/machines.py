"""Machines that are network namespaces, on a switch of their own with no way out."""

import shutil
import subprocess

import pytest

from tests.deploy.services import LIMIT

_UNSHARE = ["unshare", "--user", "--map-root-user", "--net"]
_HOLD = ["sh", "-c", "echo made; read -r end"]


def require_namespaces():
    for program in ("ip", "nsenter", "unshare"):
        if not shutil.which(program):
            pytest.skip(f"network namespaces need the program {program}")
    trial = "ip link add switch type bridge && ip link add one type veth peer name other"
    result = subprocess.run([*_UNSHARE, "sh", "-c", trial], capture_output=True, text=True, timeout=LIMIT)
    if result.returncode:
        pytest.skip(f"network namespaces are not allowed here: {result.stderr.strip()}")


class Network:
    """The namespaces have no names, and end with the processes of `services`."""

    def __init__(self, services, addresses):
        self._services, self._pids = services, {}
        self._make("switch", _UNSHARE)
        self._ip("switch", "link add switch up type bridge")
        for machine, address in addresses.items():
            pid = self._make(machine, [*self.on("switch"), "unshare", "--net"])
            self._ip("switch", f"link add {machine} up master switch type veth peer name eth0 netns {pid}")
            self._ip(machine, f"address add {address}/24 dev eth0", "link set eth0 up", "link set lo up")

    def on(self, machine):
        """What to put before a command."""
        return ["nsenter", f"--target={self._pids[machine]}", "--user", "--net", "--preserve-credentials"]

    def cut(self, machine):
        """The machine's own interface stays up, so its packets vanish without an error."""
        self._ip("switch", f"link set {machine} nomaster")

    def restore(self, machine):
        self._ip("switch", f"link set {machine} master switch")

    def _make(self, machine, unshare):
        holder = self._services.launch([*unshare, *_HOLD], stdin=subprocess.PIPE).await_text("made")
        self._pids[machine] = holder.process.pid
        return holder.process.pid

    def _ip(self, machine, *lines):
        command = [*self.on(machine), "ip", "-batch", "-"]
        subprocess.run(command, input="\n".join(lines) + "\n", text=True, check=True, timeout=LIMIT)
