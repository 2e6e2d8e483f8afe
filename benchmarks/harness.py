"""What every benchmark needs: the public cases, and a line about the machine."""

import importlib
import os
import platform
import sys
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("ROLECALL_SHARED", ROOT.parent / "shared"))


def public_tool(name: str) -> ModuleType:
    """`cases` or `verify`, from the folder of public files."""
    if not (SHARED / "tools" / f"{name}.py").exists():
        sys.exit(f"this benchmark needs tools/{name}.py; set ROLECALL_SHARED to the folder that holds it")
    sys.path.append(str(SHARED / "tools"))
    return importlib.import_module(name)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = names[0].partition(":")[2].strip() if names else platform.machine()
    return f"{os.cpu_count()} cores of {processor}, Python {platform.python_version()}"
