"""Pydantic's findings as one line that names the key and the fix."""

import reprlib
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from tailzone.errors import suggest


class Checked(BaseModel):
    """Frozen, validated fields. Keys are read in any letter case, and an unknown one suggests the nearest."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        known = [field.alias or name for name, field in cls.model_fields.items()]
        values = {}
        for key, value in given.items():
            name = str(key).lower()
            if name in values:
                raise KeyProblem(key, "given twice; keep one")
            if name not in known and cls.model_config.get("extra") != "allow":
                raise KeyProblem(key, f"unknown key; {suggest(name, known) if known else 'remove it'}")
            values[name] = value
        return values


class KeyProblem(ValueError):
    """Raised in a section's validator to blame one of its keys."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


def explain(error: ValidationError) -> str:
    """The first finding, as "section.key: what is wrong and how to fix it"."""
    first = error.errors()[0]
    # Pydantic's own labels for union branches are no part of the user's key.
    steps = [step for step in first["loc"] if isinstance(step, int) or "[" not in step]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        steps.append(cause.key)
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    if cause is not None:
        problem = str(cause)
    elif first["type"] == "missing":
        problem = "missing; add it"
    elif first["type"] in ("model_type", "dict_type"):
        problem = f"is {reprlib.repr(first['input'])}; it should be a table of keys"
    elif first["type"] in ("too_long", "string_too_long"):
        count, things = len(first["input"]), "characters" if first["type"] == "string_too_long" else "entries"
        problem = f"has {count:,} {things}; give at most {first['ctx']['max_length']:,}"
    else:
        wanted = first["msg"].replace("Input should", "it should").replace(" after validation", "")
        problem = f"is {reprlib.repr(first['input'])}; {wanted[0].lower()}{wanted[1:]}"
    return f"{key}: {problem}" if key else problem
