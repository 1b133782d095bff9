"""A place for numba's and matplotlib's caches where the home folder is read-only, as in containers and batch jobs."""

import atexit
import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

from tailzone.files import exists, is_dir


def make_room() -> None:
    """With nowhere to write, numba refuses to load a cached kernel, and matplotlib lists the fonts on every run."""
    if sys.platform == "win32" or not (needed := _variables_needed()):
        return
    with suppress(OSError):
        folder = _private_folder()
        os.environ.update({variable: str(folder / name) for variable, name in needed.items()})
    if numba := sys.modules.get("numba"):
        numba.config.reload_config()


def _variables_needed() -> dict[str, str]:
    cache, config = _can_write("XDG_CACHE_HOME", "~/.cache"), _can_write("XDG_CONFIG_HOME", "~/.config")
    caches = (("NUMBA_CACHE_DIR", "numba", cache), ("MPLCONFIGDIR", "matplotlib", cache and config))
    return {variable: name for variable, name, has_room in caches if not has_room and not os.environ.get(variable)}


def _can_write(variable: str, default: str) -> bool:
    """Whether the folder can be written, or else made."""
    folder = Path(os.environ.get(variable) or os.path.expanduser(default))  # noqa: PTH111 (pathlib raises with no home)
    nearest = next((place for place in (folder, *folder.parents) if exists(place)), folder)
    return folder.is_absolute() and is_dir(nearest) and os.access(nearest, os.W_OK | os.X_OK)


def _private_folder() -> Path:
    """Kept between runs. Numba's cache holds code, so a folder that another user could fill is not used."""
    import shutil
    import tempfile

    folder = Path(tempfile.gettempdir()) / f"tailzone-cache-{os.getuid()}"
    with suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    found = folder.lstat()
    if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and stat.S_IMODE(found.st_mode) == 0o700:
        return folder
    folder = Path(tempfile.mkdtemp(prefix="tailzone-cache-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
