"""The child process in which a user's Python function runs. Pickles come in and go out on its standard streams."""

import faulthandler
import importlib
import importlib.util
import os
import pickle
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from tailzone.errors import InputError, TailzoneError, suggest
from tailzone.estimators.execution.adapters import PerSample
from tailzone.estimators.execution.call import Model, call, describe


def serve() -> None:
    """Answer the first message with None or the error in loading, and each later one with a Batch, Crash or error."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What the function prints joins its error output, and can never be taken for a reply.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    faulthandler.enable()

    def reply(answer: Any) -> None:
        sys.stdout.flush()
        pickle.dump(answer, replies)
        replies.flush()

    place, one_by_one, outputs = pickle.load(requests)
    try:
        model = PerSample(_load(place)) if one_by_one else _load(place)
    except InputError as error:
        return reply(error)
    reply(None)
    while requests.peek(1):
        try:
            result = call(model, pickle.load(requests), outputs)
            reply(result)
        except TailzoneError as error:
            reply(error)
    return None


def _load(place: str) -> Model:
    source, _, name = place.rpartition(":")
    try:
        found: Any = _import(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"{source} cannot be loaded: {describe(error)}; {_import_fix(error)}") from None
    for part in name.split("."):
        if not hasattr(found, part):
            known = [key for key in dir(found) if callable(getattr(found, key)) and not key.startswith("_")]
            raise InputError(f"{source} has no {part}; {suggest(part, known) if known else 'define that function'}")
        found = getattr(found, part)
    if not callable(found):
        raise InputError(f"{name} in {source} is not a function; name one")
    return found


def _import_fix(error: BaseException) -> str:
    if not isinstance(error, ModuleNotFoundError):
        return "correct it, so that Python imports it"
    if error.name == "rocketpy":
        return 'install it with: pip install "tailzone[rocketpy]"'
    return f"check the name, or install its package for the Python that runs tailzone, {sys.executable}"


def _import(source: str) -> ModuleType:
    sys.argv[:] = [source]
    if not source.lower().endswith(".py"):
        sys.path.insert(0, str(Path.cwd()))
        return importlib.import_module(source)
    path = Path(source).resolve()
    sys.path.insert(0, str(path.parent))
    name = path.stem if path.stem not in sys.modules else f"user_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None:
        raise ImportError("its name should end in .py")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # Not through cached bytecode, which misses an edit that keeps the file's size within the same second.
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module
