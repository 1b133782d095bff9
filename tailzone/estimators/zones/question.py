"""The question about two outputs: the smallest zones that are left only so often."""

from collections.abc import Iterable
from concurrent.futures import Executor
from copy import deepcopy
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from tailzone.errors import InputError
from tailzone.estimators.core.asked import Asked, ModelLabel, keep_seed, label_model
from tailzone.estimators.core.estimate import EventSample, with_doubts
from tailzone.estimators.core.method import Method
from tailzone.estimators.core.simulator import (
    JournalPath,
    Model,
    OnFailure,
    Seed,
    Simulator,
    checked_budget,
    checked_probability,
    generator,
    simulating,
)
from tailzone.estimators.core.threads import one_blas_thread
from tailzone.estimators.execution.call import SeveralPointsError
from tailzone.estimators.execution.journal import stored_outputs
from tailzone.estimators.table import resolve
from tailzone.estimators.zones.methods import ZoneMethod
from tailzone.estimators.zones.nesting import nested_zones, shape
from tailzone.estimators.zones.pilot import PilotSample
from tailzone.estimators.zones.sizing import contains
from tailzone.estimators.zones.zone import Zone, Zones

MAX_RISKS = 30
MIN_RISK = 1e-30
MIN_BUDGET = 100
MAX_ZONE_BUDGET = 50_000_000  # every fresh output is held in memory
MAX_PIECES = 500
MAX_POINTS = 5_000_000  # of runs with several: each is ranked among its neighbours, round after round


def safety_zones(
    model: Model,
    inputs: Any,
    *,
    risks: Iterable[float] | float,
    confidence: float = 0.95,
    budget: int = 50_000,
    method: str | Method = "auto",
    rng: Seed = None,
    executor: Executor | None = None,
    journal: JournalPath = None,
    on_failure: OnFailure = "raise",
    calibrate: bool | None = None,
) -> Zones:
    """For each risk, the smallest region that the model's two outputs leave with at most that probability.

    Part of the budget shapes the zones. Fresh samples then size each one, and measure its risk.

    Parameters
    ----------
    model : callable
        Maps an (n, d) array of inputs to (n, 2) outputs; or to (n, k, 2), for k points a run. The risk is then that
        any of them is outside. A run with fewer pieces repeats one.
    inputs, budget, method, rng, executor, journal, on_failure
        As for `probability`. A failed run, where allowed, is outside every zone.
    risks : float or sequence
        The probabilities of falling outside, such as ``[1e-2, 1e-6]``.
    confidence : float
        With which each zone's true risk is at most the one asked.
    calibrate : bool, optional
        False gives the uncalibrated rule of Pastel (2012).

    Returns
    -------
    Zones
        A `Zone` for each risk. One that the budget cannot support is not ``verified``, and raises a `ResultWarning`.

    Examples
    --------
    For two standard normals the smallest zone is a disc, whose area is 57.9 at a risk of 1e-4.

    >>> import tailzone as tz
    >>> (zone,) = tz.safety_zones(lambda x: x, 2, risks=[1e-4], budget=10_000, rng=1)
    >>> 55 < zone.area < 70
    True
    """
    asked = checked_risks(risks, confidence)
    name, settings = resolve(method, "zones")
    if calibrate is not None:
        settings = settings.model_copy(update={"calibrate": bool(calibrate)})
    calls, random = checked_budget(budget), generator(rng)
    if not MIN_BUDGET <= calls <= MAX_ZONE_BUDGET:
        raise InputError(f"budget: it leaves {calls:,} calls for zones, which take {MIN_BUDGET} to {MAX_ZONE_BUDGET:,}")

    def solve(pieces: int, spent: int, random: np.random.Generator) -> Zones:
        _check_pieces(pieces, calls)
        options: dict[str, Any] = {"executor": executor, "journal": journal, "on_failure": on_failure}
        options["choices"] = {"method": name} | ({"seed": int(rng)} if isinstance(rng, Integral) else {})
        with (
            simulating(model, inputs, outputs=2 * pieces, budget=calls - spent, **options) as simulator,
            one_blas_thread(),
        ):
            simulator.first_call_alone = pieces == 1
            zones = _solve(simulator, settings, name, asked, confidence, random)
        question = Asked("zones", label_model(model), simulator.space, keep_seed(rng))
        return _with_models_notes(replace(zones, calls=zones.calls + spent, asked=question), question.model)

    # The model's first call tells how many points a run has. If several, the run begins again.
    pieces = (stored_outputs(Path(journal)) or 2) // 2 if journal else 1
    unused = deepcopy(random)
    try:
        return solve(max(pieces, 1), int(pieces > 1), random)
    except SeveralPointsError as several:
        return solve(several.points, several.rows, unused)


def _with_models_notes(zones: Zones, label: ModelLabel) -> Zones:
    """A model that is in doubt bounds no risk."""
    if label.doubts:
        in_doubt = (replace(zone, residual=with_doubts(zone.residual, *label.doubts), risk_bound=1.0) for zone in zones)
        zones = replace(zones, zones=tuple(in_doubt))
    return replace(zones, warnings=(*label.doubts, *zones.warnings, *label.warnings))


def _check_pieces(pieces: int, calls: int) -> None:
    if pieces > MAX_PIECES:
        raise InputError(f"model: it gives {pieces:,} points a run; give at most {MAX_PIECES}, such as the outermost")
    if pieces > 1 and pieces * calls > MAX_POINTS:
        raise InputError(
            f"budget: {calls:,} runs of {pieces} points pass the limit of {MAX_POINTS:,} points; "
            f"pass budget={MAX_POINTS // pieces} or less"
        )


def _solve(
    simulator: Simulator, method: ZoneMethod, name: str, risks: list[float], confidence: float, rng: np.random.Generator
) -> Zones:
    pilot = method.explore(simulator, method.shaping_calls(simulator.budget.total), risks, rng)
    shaping_calls = simulator.calls
    families = shape(method, pilot.cloud, pilot.scores, risks, rng, pilot.family)
    check = method.measure(simulator, pilot, families, rng)
    zones = nested_zones(method, name, pilot, families, check, risks, confidence, shaping_calls, simulator.calls, rng)
    zones = replace(zones, zones=tuple(_with_sample(zone, pilot, simulator) for zone in zones), levels=pilot.levels)
    zones = replace(zones, warnings=(*zones.warnings, *simulator.warnings))
    if not simulator.failures:
        return zones
    lost = check.cloud.weights[~check.cloud.finite].sum()
    warning = (
        f"{simulator.failures:,} of {simulator.calls:,} model runs failed; they count as outside every zone, and make "
        f"{lost:.2g} of each residual risk (first, {simulator.first_failure})"
    )
    return replace(zones, warnings=(*zones.warnings, warning))


def _with_sample(zone: Zone, pilot: PilotSample, simulator: Simulator) -> Zone:
    """The shaping samples outside the zone, which show what drives its residual risk."""
    outside = ~contains(zone.polygon, pilot.cloud.points) & (pilot.cloud.weights > 0)
    if not outside.any():
        return zone
    log_weights = np.log(pilot.cloud.weights[outside])
    sample = EventSample(pilot.u[outside], pilot.scores[outside], log_weights, simulator.space, zone.risk)
    return replace(zone, residual=replace(zone.residual, sample=sample))


def checked_risks(risks: Iterable[float] | float, confidence: float) -> list[float]:
    asked = [checked_probability("risk", risk) for risk in (risks if isinstance(risks, Iterable) else [risks])]
    if not 1 <= len(asked) <= MAX_RISKS:
        raise InputError(f"risks: there are {len(asked)}; give from 1 to {MAX_RISKS}, such as [1e-2, 1e-6]")
    if min(asked) < MIN_RISK:
        raise InputError(f"risks: {min(asked):g} is below the limit; ask for {MIN_RISK:g} or more")
    if checked_probability("confidence", confidence) < 0.5:
        raise InputError(f"confidence={confidence!r} should be at least 0.5, such as 0.95")
    return asked
