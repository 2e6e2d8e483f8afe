"""Watching the processes that a command or a script has started."""

import time

import psutil


def await_condition(holds, seconds=90):
    give_up_at = time.monotonic() + seconds
    while not (found := holds()):
        assert time.monotonic() < give_up_at, "waited in vain"
        time.sleep(0.02)
    return found


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def await_end(processes, seconds=30):
    """Fails if one outlives the wait, after ending it."""
    try:
        await_condition(lambda: not any(map(is_running, processes)), seconds)
    finally:
        for process in filter(is_running, processes):
            process.kill()
