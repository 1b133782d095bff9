"""What a user's path names. pathlib's own tests raise on a name too long or a closed folder; these say no."""

import os
from pathlib import Path


def exists(path: str | Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110


def is_file(path: str | Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113


def is_dir(path: str | Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112
