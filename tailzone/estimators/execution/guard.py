"""A small process that ends a run's programs and removes its scratch folders once the run is gone, even by kill -9.

Its standard input brings a JSON line for each thing taken on, ["+", thing], or given up, ["-", thing]. A number is
a program's session, and a text is a folder. It runs as a script, so it uses the standard library alone.
"""

import json
import os
import shutil
import signal
import sys
from contextlib import suppress


def end_session(leader: int) -> None:
    """Kill a program that was started in a session of its own, and all that it started."""
    if sys.platform == "win32":
        with suppress(OSError):
            os.kill(leader, signal.SIGTERM)
        return
    with suppress(OSError):
        os.killpg(leader, signal.SIGKILL)
    # Launchers such as mpirun and timeout put their children in other process groups of the same session.
    for pid in _process_ids():
        try:
            if os.getsid(pid) == leader:
                os.killpg(os.getpgid(pid), signal.SIGKILL)
        except OSError:
            continue


def _process_ids() -> list[int]:
    try:
        return [int(name) for name in os.listdir("/proc") if name.isdecimal()]  # noqa: PTH208 (pathlib is slow to load)
    except OSError:
        return []


def _watch() -> None:
    things: set[int | str] = set()
    for line in sys.stdin:
        sign, thing = json.loads(line)
        (things.add if sign == "+" else things.discard)(thing)
    for leader in (thing for thing in things if isinstance(thing, int)):
        end_session(leader)
    for folder in (thing for thing in things if isinstance(thing, str)):
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watch()
