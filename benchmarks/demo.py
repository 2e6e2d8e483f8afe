"""How long `rolecall demo` takes, the first time and after that, and what its idle members hold.

python -m benchmarks.demo
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

import psutil

from benchmarks.harness import machine
from rolecall.deploy import demos
from rolecall.deploy.cluster import Cluster
from rolecall.protocol.files import read_scenario

RUNS = 7
DEMO = [sys.executable, "-m", "rolecall.deploy", "demo"]
NINE_IMPORTS = [sys.executable, "-c", "import numpy, zmq, msgspec"]


def timed(commands: list[list[str]], cache: str) -> tuple[float, str]:
    began, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True, "env": environment}
    running = [subprocess.Popen(command, **options) for command in commands]
    said = "".join(process.communicate(timeout=170)[1] for process in running)
    if any(process.returncode for process in running):
        sys.exit(said)
    return time.perf_counter() - began, said


def main() -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as cache:
        seconds, said = timed([DEMO], cache)
        print(f"first run: {seconds:.1f} s; says that it is compiling: {'compiling' in said}")
        pairs = [(timed([DEMO], cache)[0], timed([NINE_IMPORTS] * 9, cache)[0]) for _ in range(RUNS)]
    demo, bare = map(statistics.median, zip(*pairs, strict=True))
    print(f"later runs: median {demo:.2f} s, slowest {max(pairs)[0]:.2f} s")
    print(f"nine interpreters that only import numpy, zmq and msgspec: {bare:.2f} s; ratio {demo / bare:.1f}")
    scenario = read_scenario(demos.scenario_of("pipeline"))
    with Cluster(scenario.agents) as cluster:
        cluster.submit(scenario)
        for name, pid in cluster.pids.items():
            print(f"{name}: {psutil.Process(pid).memory_info().rss / 1e6:.0f} MB resident after the award")


if __name__ == "__main__":
    main()
