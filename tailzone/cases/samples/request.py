"""What the questions on a file of samples share."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar

from tailzone.cases.core.running import as_argument
from tailzone.errors import InputError
from tailzone.formats.samples.cells import Decimal


@dataclass(frozen=True, kw_only=True)
class Request:
    """Each field but `file` is the command's option of that name."""

    kind: ClassVar[str]

    file: Path
    seed: int = 0
    decimal: Decimal | None = None

    def header(self) -> dict[str, Any]:
        """The fields of a `Result` that come from the request."""
        given = {
            field.name: value
            for field in fields(self)
            if field.name != "file" and (value := getattr(self, field.name)) is not None
        }
        words = ["tailzone", self.kind, as_argument(self.file)]
        for name, value in given.items():
            option = f"--{name.replace('_', '-')}"
            text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
            words += [option, text] if not text.startswith("-") else [f"{option}={text}"]
        return {
            "kind": self.kind,
            "command": shlex.join(words),
            "scenario": {"file": str(self.file), **given},
            "seed": self.seed,
            "calls": 0,
        }

    @contextmanager
    def blaming_file(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.file}: {error}") from None
