"""From an inbox to the current messages of one satellite, with that satellite first in each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from tailzone.cases.conjunction.inbox import Received, identify
from tailzone.cases.conjunction.replacing import goes_by
from tailzone.errors import InputError
from tailzone.formats.notes import Notes
from tailzone.formats.space.cdm import Message


def choose_messages(items: Sequence[Received], satellite: str | None) -> tuple[list[Received], Notes]:
    """The messages, and a warning for each lot that is left out."""
    current = [item for item in items if not item.event.supersedes(item.message)]
    label = satellite or _find_common(current)
    ours = [item._replace(message=message) for item in current if (message := _with_first(item.message, label))]
    if not ours:
        raise InputError(f"--satellite {label}: is in no message; they are of {_list_firsts(current)}")
    newest = max((item.message.created for item in ours if item.message.created), default=None)
    coming = [item for item in ours if newest is None or item.message.tca > newest] or ours
    # Copies of one message would count its collision twice.
    kept = list({(item.event.name, item.message.created or _states(item.message)): item for item in coming}.values())
    notes = Notes()
    for reason, wider, narrower in (
        ("superseded", items, current),
        ("of other satellites", current, ours),
        ("whose closest approach has passed", ours, coming),
        ("made at the same time as another of the same event", coming, kept),
    ):
        sources = {item.message.source for item in narrower}
        if left_out := [item.message.source for item in wider if item.message.source not in sources]:
            notes.warn("messages-left-out", f"left out the messages {reason}: {', '.join(left_out)}")
    return kept, notes


def _states(message: Message) -> bytes:
    return b"".join(one.state.tobytes() for one in message.objects)


def _find_common(items: Sequence[Received]) -> str | None:
    """The one object that every message has, and that is the first of some. None for one message: its first burns."""
    if len(items) == 1:
        return None
    counts = Counter(label for item in items for label in {identify(one) for one in item.message.objects})
    for item in items:
        label = identify(item.message.objects[0])
        if label and counts[label] == len(items):
            return label
    raise InputError(f"the messages are of several satellites, {_list_firsts(items)}; choose one with --satellite")


def _with_first(message: Message, label: str | None) -> Message | None:
    first, second = message.objects
    if label is None or goes_by(first, label):
        return message
    return replace(message, objects=(second, first)) if goes_by(second, label) else None


def _list_firsts(items: Sequence[Received]) -> str:
    names = list(dict.fromkeys(item.message.objects[0].name for item in items))
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
