"""What a reader or a run has to say beside its numbers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

Level = Literal["doubt", "warning", "understood"]


@dataclass(frozen=True)
class Note:
    """A doubt undermines the answer, a warning should be read beside it, and the rest say how input was understood.

    The code names the kind of note, such as "column-left-out". Code tests the code of a note, never its words.
    """

    level: Level
    code: str
    text: str


class Notes:
    """Notes in the order in which they were made, each once."""

    def __init__(self, notes: Iterable[Note] = ()) -> None:
        self._notes = dict.fromkeys(notes)

    def doubt(self, code: str, *texts: str) -> None:
        self.extend(Note("doubt", code, text) for text in texts)

    def warn(self, code: str, *texts: str) -> None:
        self.extend(Note("warning", code, text) for text in texts)

    def explain(self, code: str, *texts: str) -> None:
        """Say how an input was understood."""
        self.extend(Note("understood", code, text) for text in texts)

    def extend(self, notes: Iterable[Note]) -> None:
        self._notes.update(dict.fromkeys(notes))

    def has(self, code: str) -> bool:
        return any(note.code == code for note in self)

    def texts(self, level: Level) -> list[str]:
        return [note.text for note in self if note.level == level]

    def prefixed(self, prefix: str) -> "Notes":
        """The same notes, with words in front that say what they are about."""
        return Notes(replace(note, text=prefix + note.text) for note in self)

    def __iter__(self) -> Iterator[Note]:
        return iter(self._notes)

    def __len__(self) -> int:
        return len(self._notes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Notes) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"Notes({list(self)!r})"
