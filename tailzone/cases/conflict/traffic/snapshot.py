"""The flight plans of the aircraft that a recording has in the air at one moment."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tailzone.cases.conflict.result import LeftOutRecord
from tailzone.cases.conflict.scenario import MAX_AIRCRAFT, MAX_WAYPOINTS, Aircraft, ConflictScenario
from tailzone.cases.conflict.traffic.loaded import list_names
from tailzone.cases.conflict.traffic.recording import STALE, Recording, Track, is_within
from tailzone.cases.core.distributions import median
from tailzone.formats.notes import Notes
from tailzone.models.aircraft.reports import FROZEN, ON_GROUND, Reports, courses
from tailzone.models.aircraft.tracks import simplify

CEILING_FT = 45_000  # a climb that is held ends here, and a descent at sea level

_MIN_LEG_S = 5
_MIN_LEG_NMI = 0.01
_MAX_GAP_S = 1800  # after such a silence, the reports are of another flight
_AIRCRAFT_NAMED = 8  # of each reason, in a note
_BEYOND_S = 60  # the last leg, along which the aircraft goes on
_MAX_LEG_KT = 4000
_AIRLINER_KT = 600  # with a strong wind behind it
_SAME_NMI, _SAME_FT, _SAME_KT = 1.0, 300, 30


@dataclass
class Snapshot:
    aircraft: list[Aircraft] = field(default_factory=list)
    left_out: list[LeftOutRecord] = field(default_factory=list)  # the last heard first
    patched: list[str] = field(default_factory=list)  # taken from an earlier report
    assumed_level: list[str] = field(default_factory=list)
    roughly_followed: list[str] = field(default_factory=list)  # too winding for the waypoints allowed
    doubled: list[str] = field(default_factory=list)  # pairs at one place with one velocity
    outlasting: int = 0  # plans that go on past the end of their tracks
    entering: int = 0  # first heard within the horizon

    @property
    def notes(self) -> Notes:
        notes = Notes()
        for pair in self.doubled[:_AIRCRAFT_NAMED]:
            text = f"{pair} fly at one place with one velocity, like one aircraft recorded twice; remove one"
            notes.doubt("aircraft-doubled", text)
        by_reason = defaultdict(list)
        for absent in self.left_out:
            by_reason[absent.reason.partition(":")[0]].append(absent.name)
        if by_reason:
            groups = (f"{list_names(names, _AIRCRAFT_NAMED)} ({reason})" for reason, names in by_reason.items())
            notes.warn("aircraft-left-out", f"left out: {'; '.join(groups)}")
        for code, names, text in (
            ("report-earlier", self.patched, "carried on from an earlier report, as the last is stale or impossible"),
            ("climb-unknown", self.assumed_level, "taken as level, for want of a believable rate of climb"),
            ("track-rough", self.roughly_followed, "followed only roughly, as their tracks need too many waypoints"),
        ):
            if names:
                notes.warn(code, f"{text}: {list_names(names, _AIRCRAFT_NAMED)}")
        return notes


def take_snapshot(
    recording: Recording, scenario: ConflictScenario, time_s: float, climbing_ft_per_min: float | None = None
) -> Snapshot:
    """`climbing_ft_per_min` is the growth of the vertical error of an aircraft that holds a climb or a descent."""
    snapshot, end_s = Snapshot(), time_s + 60 * scenario.horizon_min
    heard = [track for track in recording.tracks if track.times_s[0] <= time_s]
    snapshot.entering = sum(time_s < track.sound.time_s[0] <= end_s for track in recording.tracks if len(track.sound))
    states, absences = {}, []
    for track in sorted(heard, key=lambda track: -track.times_s[track.times_s <= time_s][-1]):
        if reason := recording.absence(track, time_s):
            absences.append((track, reason))
            continue
        row = track.last_sound(time_s)
        state = track.sound[[row]].carried_to(time_s)
        if scenario.area_deg and not is_within(state, scenario.area_deg)[0]:
            continue
        states[track.name] = state
        if track.last_fault(time_s):
            snapshot.patched.append(track.name)
        if not track.climb_known[row]:
            snapshot.assumed_level.append(track.name)
        plan = _recorded_plan(track, state, end_s, snapshot) if scenario.follow == "track" else None
        snapshot.aircraft.append(Aircraft(name=track.name, **(plan or _held_plan(state, climbing_ft_per_min))))
    others = Reports.joined(list(states.values())) if states else None
    for track, reason in absences:
        flying = reason not in (ON_GROUND, FROZEN) and not reason.startswith(STALE)
        near = flying and others is not None and _is_within_reach(track, others, scenario, time_s)
        snapshot.left_out.append(LeftOutRecord(name=track.name, reason=reason, within_reach=near))
    snapshot.aircraft.sort(key=lambda aircraft: aircraft.name)
    snapshot.doubled = _doubled(states) if 1 < len(states) <= MAX_AIRCRAFT else []
    return snapshot


def join_omissions(snapshots: list[Snapshot]) -> Snapshot:
    """What the steps of a span left out, each aircraft once. One that flew and then fell silent has merely left."""
    last_flown = {aircraft.name: step for step, each in enumerate(snapshots) for aircraft in each.aircraft}
    left_out = {
        absent.name: absent
        for step, each in reversed(list(enumerate(snapshots)))
        for absent in each.left_out
        if not (absent.reason.startswith(STALE) and last_flown.get(absent.name, step) < step)
    }
    left_out |= {absent.name: absent for each in snapshots for absent in each.left_out if absent.within_reach}
    return Snapshot(
        left_out=list(left_out.values()),
        patched=sorted({name for each in snapshots for name in each.patched}),
        doubled=sorted({pair for each in snapshots for pair in each.doubled}),
        assumed_level=sorted({name for each in snapshots for name in each.assumed_level}),
        roughly_followed=sorted({name for each in snapshots for name in each.roughly_followed}),
    )


def _is_within_reach(track: Track, others: Reports, scenario: ConflictScenario, time_s: float) -> bool:
    """Whether an aircraft that is still heard could meet another by the horizon. With no position, it could."""
    recent = track.reports[(track.times_s <= time_s) & (track.times_s >= time_s - scenario.stale_s)]
    placed = recent[np.isfinite(recent.longitude_deg) & (np.abs(recent.latitude_deg) <= 90)]
    if not len(placed):
        return len(recent) > 0
    if scenario.area_deg and not is_within(placed, scenario.area_deg).any():
        return False
    distances_nmi = courses(placed[[-1] * len(others)], others)[1] - median(scenario.question.closer_than_nmi)
    return bool((distances_nmi < (others.speed_kt + _AIRLINER_KT) * scenario.horizon_min / 60).any())


def _doubled(states: dict[str, Reports]) -> list[str]:
    """One aircraft may stand in two files, or under two callsigns."""
    names, (firsts, seconds) = list(states), np.triu_indices(len(states), 1)
    joined = Reports.joined(list(states.values()))
    first, second = joined[firsts], joined[seconds]
    alike = (courses(first, second)[1] < _SAME_NMI) & (np.abs(first.altitude_ft - second.altitude_ft) < _SAME_FT)
    alike &= np.abs(first.velocity_kt - second.velocity_kt) < _SAME_KT
    return [" and ".join(sorted([names[i], names[j]])) for i, j in zip(firsts[alike], seconds[alike], strict=True)]


def _held_plan(state: Reports, climbing_ft_per_min: float | None) -> dict[str, Any]:
    altitude_ft, rate = float(state.altitude_ft.clip(-2000, 100_000)[0]), float(state.climb_ft_per_min[0])
    plan = {
        "latitude_deg": float(state.latitude_deg[0]),
        "longitude_deg": float(state.longitude_deg[0]),
        "track_deg": float(state.track_deg[0] % 360),
        "speed_kt": float(state.speed_kt[0]),
        "altitude_ft": altitude_ft,
    }
    if rate:
        plan |= {"climb_ft_per_min": rate, "to_altitude_ft": _last_altitude_ft(altitude_ft, rate)}
    if rate < 0:
        plan["exit_min"] = max(altitude_ft / -rate, 0.1)
    if rate and climbing_ft_per_min is not None:
        plan["vertical_ft_per_min"] = climbing_ft_per_min
    return plan


def _last_altitude_ft(altitude_ft: float, rate: float) -> float:
    return max(CEILING_FT, altitude_ft) if rate > 0 else min(0.0, altitude_ft)


def _recorded_plan(track: Track, state: Reports, end_s: float, snapshot: Snapshot) -> dict[str, Any] | None:
    """Past its last report an aircraft holds its course and its level. None if no report is still to come."""
    time_s = float(state.time_s[0])
    landing_s = track.landing_s(time_s)
    ahead = track.sound[(track.sound.time_s >= time_s + _MIN_LEG_S) & (track.sound.time_s < landing_s)]
    gaps = np.flatnonzero(np.diff(ahead.time_s, prepend=time_s) > _MAX_GAP_S)
    ahead = ahead[: min([int(np.searchsorted(ahead.time_s, end_s)) + 1, *gaps])]
    last_s = float(ahead.time_s.max(initial=time_s))
    lands = landing_s - last_s < _MAX_GAP_S and last_s < end_s
    if last_s < end_s and not lands:
        snapshot.outlasting += 1
    if not len(ahead):
        return None
    points, miss = simplify(Reports.joined([state, ahead]), MAX_WAYPOINTS - 1)
    if miss > 1:
        snapshot.roughly_followed.append(track.name)
    beyond = replace(points[-1:], climb_ft_per_min=np.zeros(1)).carried_to(last_s + _BEYOND_S)
    points = Reports.joined([points, beyond])
    points = points[np.r_[True, courses(points[:-1], points[1:])[1] > _MIN_LEG_NMI]]
    speeds_kt = 3600 * courses(points[:-1], points[1:])[1] / np.diff(points.time_s)
    return {
        "waypoints_deg": np.column_stack([points.latitude_deg, points.longitude_deg]).tolist(),
        "speed_kt": speeds_kt.clip(max=_MAX_LEG_KT).tolist(),
        "altitude_ft": points.altitude_ft.tolist(),
        **({"exit_min": (last_s - time_s) / 60} if lands else {}),
    }
