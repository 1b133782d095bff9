"""Conjunctions from Python, where orbits and numbers may carry their own units."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tailzone.cases.core.result import Result
from tailzone.cases.core.runner import solve
from tailzone.cases.core.running import prepare
from tailzone.errors import InputError
from tailzone.estimators.core.method import Method

_UNITS = (("_m_s", "m/s"), ("_m", "m"), ("_s", "s"))


def conjunction(
    first: Mapping[str, Any],
    second: Mapping[str, Any],
    *,
    closer_than_m: Any,
    around: Any,
    window_s: Any = None,
    dynamics: str | None = None,
    seed: int | None = None,
    budget: int | None = None,
    method: str | Method | None = None,
) -> Result:
    """The probability that two objects in orbit pass closer than a distance.

    Lengths, speeds and durations may be astropy quantities, and times astropy ``Time`` objects.

    Parameters
    ----------
    first, second : dict
        The keys of a scenario's ``[[object]]``. The orbit may also be ``orbit``: anything with the ``r``, ``v`` and
        ``epoch`` of a poliastro ``Orbit``.
    closer_than_m : float
        The hard-body radius of both objects together.
    around : str or datetime
        The middle of the window searched.
    window_s : float, optional
        Its whole length.
    dynamics : str, optional
        As in a scenario; "kepler" unless given.
    seed, budget, method
        As for `run`.

    Returns
    -------
    Result
        As `run` gives it for a scenario.

    Examples
    --------
    Two objects meet at right angles. Their combined error of 100 m each way gives 1 - exp(-(10 / 100)² / 2).

    >>> import tailzone as tz
    >>> time = "2030-01-01T00:00:00Z"
    >>> both = {"epoch": time, "position_m": [7e6, 0, 0], "position_sd_m": [70.7] * 3, "velocity_sd_m_s": [0.07] * 3}
    >>> first, second = both | {"velocity_m_s": [0, 7500, 0]}, both | {"velocity_m_s": [0, 0, 7500]}
    >>> result = tz.conjunction(first, second, closer_than_m=10, around=time, window_s=60)
    >>> round(result.probability.value, 3)
    0.005
    """
    question = {"closer_than_m": closer_than_m, "around": around, "window_s": window_s}
    objects = [_object(first, "first"), _object(second, "second")]
    table = {"kind": "conjunction", "object": objects, "question": _plain_table(question)}
    if dynamics is not None:
        table["dynamics"] = dynamics
    result = solve(prepare("./conjunction.py", seed=seed, budget=budget, method=method, table=table))
    title = " and ".join(one.name for one in result.objects)  # type: ignore[attr-defined]
    command = f"tailzone.conjunction(..., seed={result.seed})  # with the scenario that result.json holds"
    return result.model_copy(update={"title": title, "command": command})


def _object(given: Mapping[str, Any], which: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f'{which} should be a dict, such as {{"orbit": orbit, "position_sd_m": [10, 100, 10]}}')
    table = dict(given)
    if (orbit := table.pop("orbit", None)) is not None:
        if not all(hasattr(orbit, name) for name in ("r", "v", "epoch")):
            raise InputError(f"{which}: orbit has no r, v and epoch; give a poliastro-style Orbit, or use position_m")
        if getattr(getattr(orbit, "attractor", None), "name", "Earth") != "Earth":
            raise InputError(
                f"{which}: orbit is about {orbit.attractor.name}; only orbits about the Earth are modelled"
            )
        if "ECLIPTIC" in str(getattr(orbit, "plane", "")).upper():
            raise InputError(f"{which}: orbit is on ecliptic axes; use orbit.change_plane(Planes.EARTH_EQUATOR)")
        if clash := {"position_m", "velocity_m_s", "epoch"} & set(table):
            raise InputError(f"{which}: {min(clash)} cannot stand beside orbit; keep one")
        table = {"frame": "GCRF", "position_m": orbit.r, "velocity_m_s": orbit.v, "epoch": orbit.epoch} | table
    return _plain_table(table)


def _plain_table(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: _plain(key, value) for key, value in table.items() if value is not None}


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(key, item) for item in value]
    if hasattr(value, "to_value") and (unit := next((unit for end, unit in _UNITS if key.endswith(end)), None)):
        try:
            value = value.to_value(unit)
        except ValueError as error:
            raise InputError(f"{key}: {error}; give it in a unit like {unit}") from None
    elif hasattr(value, "unit"):
        raise InputError(f"{key}: takes plain numbers, in metres and seconds; drop its unit")
    elif hasattr(value, "jd1"):
        from tailzone.models.orbits.frames import utc_of

        return utc_of(value)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
