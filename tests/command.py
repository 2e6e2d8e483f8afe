"""Running the real command."""

import subprocess
import sys

ROLECALL = [sys.executable, "-m", "rolecall.deploy"]


def rolecall(*arguments, timeout=120, **options):
    return subprocess.run(
        [*ROLECALL, *map(str, arguments)], capture_output=True, text=True, timeout=timeout, **options
    )
