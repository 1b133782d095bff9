"""Tables name their entries as text, so that a command loads only what it uses."""

from importlib import import_module
from typing import Any


def load(place: str) -> Any:
    """The object at "module.under.tailzone:name"."""
    module, name = place.split(":")
    return getattr(import_module(f"tailzone.{module}"), name)
