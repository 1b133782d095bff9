"""The messages in the files and folders that a user names, grouped into events. No file is left out unnamed."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from tailzone.cases.core.kinds import MESSAGE_SUFFIXES
from tailzone.errors import InputError
from tailzone.files import is_dir, is_file
from tailzone.formats.notes import Notes
from tailzone.formats.space.cdm import Message, MessageObject, holds_messages, read_cdm

MAX_FILES = 100_000
#: What a file manager or version control leaves in a folder.
_LITTER = {".DS_Store", ".git", ".tailzone.lock"}
#: Updates move a TCA by seconds, or minutes if the pair is slow. Its next pass is half an orbit on: 44 minutes or more.
SAME_APPROACH = timedelta(minutes=15)
_NO_IDENTITY = {"", "UNKNOWN", "TBA", "TBD", "OBJECT1", "OBJECT2"}
_UNDATED = datetime.min.replace(tzinfo=UTC)


@dataclass(frozen=True)
class Event:
    """The messages of one close approach of one pair, from the oldest to the newest. Undated ones come first."""

    updates: tuple[Message, ...]

    @property
    def newest(self) -> Message:
        return self.updates[-1]

    @property
    def name(self) -> str:
        """The pair, and the TCA of the newest message. An unidentified pair has its message's source too."""
        identities = [identify(one) for one in self.newest.objects]
        pair = "-".join(identity or "unknown" for identity in identities)
        return f"{pair}-{self.newest.tca:%Y%m%dT%H%M%S}" + ("" if all(identities) else f"-{self.newest.source}")

    def supersedes(self, message: Message) -> bool:
        """Only a later creation date does: a message that cannot be placed in time stays current."""
        if message.created is None or self.newest.created is None:
            return False
        return message.created < self.newest.created


class Received(NamedTuple):
    path: Path
    message: Message
    event: Event


@dataclass(frozen=True)
class Inbox:
    #: In the order given. A faulty message stands as its error.
    items: list[Received | InputError]
    notes: Notes


def read_inbox(sources: Sequence[Path], out: Path | None = None) -> Inbox:
    """A folder is read with its subfolders, but for `out`, where the results go."""
    paths, notes = [], Notes()
    for source in sources:
        found, skipped = _sort_folder(source, out) if is_dir(source) else ([source], [])
        paths += found
        if skipped:
            notes.warn("files-skipped", f"{source}: skipped what is no conjunction message: {', '.join(skipped)}")
    read = [(path, message) for path in paths for message in _read(path)]
    events = iter(find_events([message for _, message in read if isinstance(message, Message)]))
    items = [
        Received(path, message, next(events)) if isinstance(message, Message) else message for path, message in read
    ]
    return Inbox(items, notes)


def find_events(messages: Sequence[Message]) -> list[Event]:
    """The event of each message, in their order. Either object may come first in a message."""
    by_pair = defaultdict(list)
    for index, message in enumerate(messages):
        pair = frozenset(identify(one) for one in message.objects)
        by_pair[index if "" in pair else pair].append(index)
    groups: list[list[int]] = []
    for indices in by_pair.values():
        start = None
        for index in sorted(indices, key=lambda index: messages[index].tca):
            if start is None or messages[index].tca - start > SAME_APPROACH:
                start = messages[index].tca
                groups.append([])
            groups[-1].append(index)
    events: dict[int, Event] = {}
    for group in groups:
        updates = sorted((messages[index] for index in group), key=lambda message: message.created or _UNDATED)
        events |= dict.fromkeys(group, Event(tuple(updates)))
    return [events[index] for index in range(len(messages))]


def identify(one: MessageObject) -> str:
    """Its designator, which some originators pad with zeros, or else its name. Empty if it is not identified."""
    label = (one.designator or one.name).upper().lstrip("0")
    return "" if label in _NO_IDENTITY else label


def _read(path: Path) -> list[Message | InputError]:
    try:
        return read_cdm(path)
    except InputError as error:
        return [error]


def _sort_folder(folder: Path, out: Path | None) -> tuple[list[Path], list[str]]:
    """The files of messages, and the names of all else."""
    paths = []
    for path in _walk(folder, out):
        paths.append(path)
        if len(paths) > MAX_FILES:
            raise InputError(f"{folder}: holds more than the limit of {MAX_FILES:,} files; name a folder within it")
    found, skipped = [], []
    for path in paths:
        expected = path.suffix.lower() in MESSAGE_SUFFIXES
        if is_file(path) and not path.name.startswith(".") and holds_messages(path, expected=expected):
            found.append(path)
        elif path.name not in _LITTER:
            skipped.append(path.relative_to(folder).as_posix() + ("/" if is_dir(path) else ""))
    if not found:
        raise InputError(
            f"{folder}: holds no conjunction message; give files that end in {', '.join(MESSAGE_SUFFIXES)}"
        )
    return found, skipped


def _walk(folder: Path, out: Path | None) -> Iterator[Path]:
    """Every file, and every folder that is not entered: a hidden one, `out`, or one already seen through a link."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}); check its permissions")

    seen = {folder.resolve(), out and out.resolve()}
    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        yield from (Path(parent, name) for name in sorted(files))
        entered = []
        for name in sorted(folders):
            path = Path(parent, name)
            if name.startswith(".") or path.resolve() in seen:
                yield path
            else:
                entered.append(name)
                seen.add(path.resolve())
        folders[:] = entered
