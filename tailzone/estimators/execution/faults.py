"""Faults of the machine, told apart from failures of the model. They stop the run, and are never counted or kept."""

import errno
import os
import re
import shutil
import signal
import subprocess
import tempfile
import traceback
from concurrent.futures import BrokenExecutor
from pathlib import Path

from tailzone.errors import TailzoneError

_ERROR_NAMES = ("ENOSPC", "EDQUOT", "EFBIG", "EROFS", "EIO", "ESTALE", "EMFILE", "ENFILE", "ENOMEM", "EAGAIN")
_ERROR_NUMBERS = {getattr(errno, name) for name in _ERROR_NAMES if hasattr(errno, name)}
# Sent from outside, as by the kernel when memory runs out or by a job scheduler. A model's own crash is SEGV or ABRT.
_SIGNAL_NAMES = ("SIGKILL", "SIGTERM", "SIGHUP", "SIGINT", "SIGQUIT", "SIGXCPU", "SIGXFSZ", "SIGILL")
_SIGNALS = {int(getattr(signal, name)) for name in _SIGNAL_NAMES if hasattr(signal, name)}
_SHELL_SIGNAL_BASE = 128  # a POSIX shell exits with this plus the signal that ended its command
_SHELL_CANNOT_START = (126, 127)
_COMPLAINTS = re.compile(
    "|".join(
        [
            *(re.escape(os.strerror(number)) for number in sorted(_ERROR_NUMBERS)),
            r"out of memory|OutOfMemoryError|MemoryError|bad_alloc|insufficient virtual memory|disk (?:is )?full",
            r"command not found|\d: \S+: not found|error while loading shared libraries|ModuleNotFoundError",
            r"licen[cs]e (?:server|checkout|manager)|(?:^|\d )Killed\b",
        ]
    ),
    re.IGNORECASE | re.MULTILINE,
)
_MIN_ROOM_BYTES = 16_384  # a few disk blocks


def machine_error(reason: str) -> TailzoneError:
    return TailzoneError(
        f"a model run met a fault of the machine, which is not counted against the model: {reason}; fix that, then "
        "run again or resume"
    )


def is_machine_exception(error: BaseException | None) -> bool:
    """Whether this exception, or one that led to it, comes of the machine."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        if isinstance(error, MemoryError | ImportError | BrokenExecutor):
            return True
        if isinstance(error, OSError) and (error.errno in _ERROR_NUMBERS or _failed_to_start_program(error)):
            return True
        if isinstance(error, subprocess.CalledProcessError) and (
            is_machine_exit(error.returncode) or blames_machine(str(error.stderr or ""))
        ):
            return True
        error = error.__cause__
    return False


def is_machine_exit(code: int) -> bool:
    return -code in _SIGNALS or code - _SHELL_SIGNAL_BASE in _SIGNALS or code in _SHELL_CANNOT_START


def blames_machine(error_output: str) -> bool:
    return bool(_COMPLAINTS.search(error_output))


def require_scratch_room() -> None:
    """Stop if the temporary folder is full: a program's output, and its complaint too, may have been cut short."""
    try:
        with tempfile.TemporaryFile() as probe:
            probe.write(bytes(_MIN_ROOM_BYTES))
    except OSError as error:
        raise scratch_error(error) from None


def require_room_in(folder: Path) -> None:
    """For a program's own folder, where we must not write."""
    if os.access(folder, os.W_OK):
        usage = shutil.disk_usage(folder)
        if usage.total and usage.free < _MIN_ROOM_BYTES:
            raise machine_error(f"the disk of {folder} is full")


def scratch_error(error: OSError) -> TailzoneError:
    folder = tempfile.tempdir or os.environ.get("TMPDIR", "")
    return machine_error(f"{error}, in the temporary folder {folder} (TMPDIR chooses another)")


def _failed_to_start_program(error: OSError) -> bool:
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_globals.get("__name__") == subprocess.__name__ for frame, _ in frames)
