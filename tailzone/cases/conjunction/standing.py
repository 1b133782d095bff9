"""Where an event stands: against the user's thresholds, and against its own earlier messages."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tailzone.cases.conjunction.result import OF_NO_CONCERN, ConjunctionResult, UpdateRecord
from tailzone.cases.core.result import EstimateRecord

#: A change by less than this factor is no trend.
_STEADY = 1.5


def find_standing(probability: EstimateRecord, act: float, watch: float) -> str:
    """A threshold counts as reached if the interval reaches it. A doubted probability clears nothing."""
    if probability.value and (probability.high or probability.value) >= act:
        return "act"
    high = probability.high if probability.high is not None else probability.size
    if probability.status == "doubtful" or high >= act or (not probability.value and high >= watch):
        return "unsure"
    return "watch" if high >= watch else "clear"


def find_trend(updates: Sequence[UpdateRecord]) -> str | None:
    """From the message before the newest to the newest."""
    if len(updates) < 2:
        return None
    before, now = (max(update.probability.size, OF_NO_CONCERN) for update in updates[-2:])
    if now > _STEADY * before:
        return "rising"
    return "falling" if before > _STEADY * now else "steady"


def with_updates(results: Mapping[str, ConjunctionResult]) -> dict[str, ConjunctionResult]:
    """Each result, with its event's dated messages up to its own."""
    by_event: dict[str | None, dict[str, UpdateRecord]] = defaultdict(dict)
    # Of messages made at one time, the riskiest comes last and stands.
    for result in sorted(results.values(), key=_size):
        if result.message and result.message.created:
            by_event[result.event][result.message.created] = _update(result, result.message.created)
    found = {}
    for name, result in results.items():
        updates = []
        if result.message and (created := result.message.created):
            updates = [update for time, update in sorted(by_event[result.event].items()) if time < created]
            updates.append(_update(result, created))
        found[name] = result.model_copy(update={"updates": updates, "trend": find_trend(updates)})
    return found


class Current(NamedTuple):
    """The result that speaks for an event, by the name of its folder, and how many messages the event has."""

    name: str
    result: ConjunctionResult
    messages: int


def list_current(results: Mapping[str, ConjunctionResult]) -> list[Current]:
    """Each event's newest result, the likeliest collision first. An undated message may be the newest, so it stays."""
    by_event = defaultdict(list)
    for name, result in results.items():
        by_event[result.event].append(name)
    found = []
    for names in by_event.values():
        dated = [name for name in names if _created(results[name])]
        newest = sorted(dated, key=lambda name: (_created(results[name]), _size(results[name])))[-1:]
        found += [Current(name, results[name], len(names)) for name in names if name in newest or name not in dated]
    return sorted(found, key=lambda current: -_size(current.result))


def _created(result: ConjunctionResult) -> str:
    return (result.message and result.message.created) or ""


def _size(result: ConjunctionResult) -> float:
    return result.probability.size if result.probability else 0.0


def _update(result: ConjunctionResult, created: str) -> UpdateRecord:
    assert result.probability is not None
    return UpdateRecord(
        source=result.source,
        created=created,
        probability=result.probability,
        pc_2d_max=result.pc_2d_max,
        miss_distance_m=result.miss_distance_m,
        sd_m=result.drawn.plane.sd_m if result.drawn.plane else None,
    )
