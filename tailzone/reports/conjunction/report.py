"""The report of one conjunction: the answer, then the evidence."""

from collections.abc import Iterator
from functools import partial

from tailzone.cases.conjunction.result import ConjunctionResult, SweepRecord
from tailzone.cases.core.result import EstimateRecord
from tailzone.reports.conjunction import figures, history
from tailzone.reports.conjunction.words import (
    describe_maximum,
    dilution_paragraphs,
    duration,
    hours_between,
    length,
    utc,
)
from tailzone.reports.core import numbers
from tailzone.reports.core.document import (
    NOTES_BESIDE_ANSWER,
    Block,
    Bullets,
    Document,
    Facts,
    Figure,
    Heading,
    Paragraph,
    ReportTable,
    closing,
)
from tailzone.reports.drivers import driver_blocks
from tailzone.reports.levels import level_blocks

_METHODS = {
    "contact": "Samples are solved onto the hard body at instants across the window, confirmed by the full model, "
    "and weighted by their exact likelihood.",
    "pairs": "Orbits of each object are drawn independently, and every pair of them is tested.",
}
_ERRORS = (
    "Errors are in standard deviations (σ). Where a covariance is correlated, they are its independent parts, each "
    "named after its nearest axis."
)
_TWO_PROBABILITIES = (
    "This is the full probability: it follows both orbits, with their errors, through the window. The 2-D formula is "
    "the usual short cut, which takes the pass as one straight line with Gaussian errors of position."
)
#: Velocity errors above this are no orbit determination's.
_STRESS_M_S = 100


def compose(result: ConjunctionResult) -> Document:
    assert result.probability is not None
    answer = numbers.answer(f"Probability of passing within {length(result.closer_than_m)}", result.probability)
    verdicts, facts = [Paragraph(result.verdict), *dilution_paragraphs(result)], _facts(result)
    not_in_box = [verdict for verdict in verdicts if verdict.text not in result.warnings[:NOTES_BESIDE_ANSWER]]
    blocks: list[Block] = [answer, *not_in_box, facts, _objects(result)]
    if not result.own_model:
        blocks.insert(1, Paragraph(_TWO_PROBABILITIES))
        blocks += [*history.update_blocks(result), *history.pass_blocks(result), *_evidence(result)]
    blocks += driver_blocks(result.drivers, "a collision", _ERRORS)
    blocks += level_blocks(result.method, result.steps, "Least distance (m)", result.closer_than_m, -1)
    blocks += [Heading("Model and method"), Bullets(list(_assumptions(result))), *closing(result)]
    return Document(
        f"Conjunction on {result.tca[:10]}", blocks, [answer, facts, *history.terminal_passes(result), *verdicts]
    )


def _facts(result: ConjunctionResult) -> Facts:
    def passing(tca: str, miss_m: float, speed_m_s: float) -> str:
        miss = f"{miss_m:,.1f} m" if 10 <= miss_m < 1e4 else length(miss_m)
        return f"{miss} at {utc(tca)}, {numbers.amount(speed_m_s, 5 if speed_m_s > 1e4 else 4)} m/s"

    pairs = []
    if not result.own_model:
        pairs.append(("2-D probability", "undefined" if result.pc_2d is None else numbers.chance(result.pc_2d, 3)))
    if result.pc_2d_frisbee is not None:
        pairs.append(("Frisbee's maximum", numbers.chance(result.pc_2d_frisbee, 3)))
    elif result.pc_2d_max is not None and result.pc_2d_max_scale is not None:
        pairs.append(("2-D maximum", describe_maximum(result.pc_2d_max, result.pc_2d_max_scale)))
    if result.message and result.standing:
        act, watch = map(numbers.risk, result.message.thresholds)
        trend = f", {result.trend}" if result.trend else ""
        pairs.insert(0, ("Standing", f"{result.standing}{trend} (thresholds: {act} to act, {watch} to watch)"))
    if result.message and result.message.probability is not None:
        pairs.append(("Stated in the message", numbers.chance(result.message.probability, 3)))
    closest = passing(result.tca, result.miss_distance_m, result.relative_speed_m_s)
    if result.own_model:
        pairs.append(("Your model", result.own_model))
        closest += ", by the case's own model and not by yours"
    pairs.append(("Closest approach", closest))
    if sgp4 := result.sgp4_pass:
        pairs.append(("Closest under SGP4", passing(sgp4.tca, sgp4.miss_distance_m, sgp4.relative_speed_m_s)))
    if result.message:
        pairs.append(("Hard-body radius", f"{length(result.closer_than_m)}, from {result.message.radius_from}"))
    pairs.append(("Window", f"{numbers.amount(result.window_s, 4)} s, centred on {utc(result.around)}"))
    if result.passes and len(result.passes) > 1:
        pairs.append(("Close passes", f"{len(result.passes)}, all in tables/passes.csv"))
    if result.message and result.message.created:
        hours = hours_between(result.message.created, result.tca)
        when = f"{duration(abs(hours))} {'before' if hours >= 0 else 'after'} the closest approach"
        pairs.append(("Message made", f"{result.message.created[:10]} {result.message.created[11:16]} UTC, {when}"))
    if result.message and result.message.id:
        pairs.append(("Message", result.message.id))
    return Facts(pairs)


def _objects(result: ConjunctionResult) -> ReportTable:
    def triple(values: list[float]) -> str:
        return " / ".join(numbers.amount(value if value > 1e-9 * max(values) else 0, 2) for value in values)

    return ReportTable(
        "objects",
        "The objects at their epochs. Standard deviations are radial / transverse / normal.",
        ["Object", "Epoch (UTC)", "Height (km)", "Position σ (m)", "Velocity σ (m/s)"],
        [
            [
                one.name,
                f"{one.epoch[:10]} {one.epoch[11:16]}",
                f"{one.perigee_km:,.0f} to {'escape' if one.apogee_km is None else f'{one.apogee_km:,.0f}'}",
                triple(one.position_sd_m),
                triple(one.velocity_sd_m_s),
            ]
            for one in result.objects
        ],
        align="llrrr",
    )


def _evidence(result: ConjunctionResult) -> Iterator[Block]:
    drawn = result.drawn
    yield Heading("The encounter")
    yield Figure(
        "distance",
        "The distance through the window, drawn down to a quarter of the collision distance."
        if drawn.distance.low_m
        else "The nominal miss distance of every pass in the window.",
        partial(figures.distance, result),
        6,
    )
    if drawn.plane:
        caption = (
            "The plane across the nominal relative velocity, with the first object at the origin. Each sample stands "
            "where it is closest. "
        )
        if figures.ellipses_fit(drawn.plane):
            caption += "The 2-D formula integrates the ellipses' Gaussian over the hard body."
        else:
            caption += (
                f"The 2-D formula's Gaussian is not drawn: its standard deviation of {length(drawn.plane.sd_m[0])} is "
                "far wider than the samples, which the orbit bends back."
            )
        if drawn.plane.share_elsewhere:
            caption += f" {drawn.plane.share_elsewhere:.0%} of the risk falls on other passes, which are not drawn."
        yield Figure("encounter-plane", caption, partial(figures.encounter_plane, result, drawn.plane), 7.2)
    if drawn.collision_times_s:
        caption = "When the colliding samples are closest. The dotted line is the nominal closest approach."
        yield Figure("risk-in-time", caption, partial(figures.risk_in_time, result), 5.2)
    yield Heading("What would change the answer")
    caption = (
        "The probability against the collision distance and the size of the errors. If it rises as the errors "
        "shrink, better tracking may show more risk, not less."
    )
    yield Figure("radius-and-scale", caption, partial(figures.sweeps, result), 6.2)
    if len(drawn.by_radius.points) + len(drawn.by_scale.points) > 2:
        yield _sweep_table(result, drawn.by_radius, drawn.by_scale)


def _sweep_table(result: ConjunctionResult, by_radius: SweepRecord, by_scale: SweepRecord) -> ReportTable:
    cases = [(radius_m, 1.0, point) for radius_m, point in sorted(by_radius.points, key=lambda pair: pair[0])]
    cases += [(result.closer_than_m, scale, point) for scale, point in by_scale.points if scale != 1]
    radii = {round(radius_m / result.closer_than_m, 6): point for radius_m, point in by_radius.points}
    scales = dict(by_scale.points)
    factors = sorted({*radii, *scales})

    def cell(point: EstimateRecord | None) -> str:
        return numbers.DASH if point is None else numbers.flagged(point)

    return ReportTable(
        "radius-and-scale",
        "The full probability at the figure's points. All but the case as given are short runs of the default method.",
        ["Factor", *(f"{factor:g}" for factor in factors)],
        [
            [label, *(cell(points.get(factor)) for factor in factors)]
            for label, points in (("on the collision distance", radii), ("on the standard deviations", scales))
        ],
        [{"closer_than_m": radius_m, "sd_factor": scale, **p.model_dump()} for radius_m, scale, p in cases],
    )


def _assumptions(result: ConjunctionResult) -> Iterator[str]:
    if result.own_model:
        yield f"The least distance is that of your function {result.own_model}, taken as a black box."
        yield "Its inputs are the objects' errors, which are Gaussian and independent of each other's."
        return
    yield "The objects are spheres, their errors Gaussian and independent of each other's, and neither manoeuvres."
    if result.tabled:
        yield "An ephemeris gives its object's motion. Its errors move as two-body orbits about it, from each pass."
    if result.tabled < 2 and result.dynamics == "sgp4":
        yield "Motion is SGP4's. Errors are added at each epoch; the drag term is taken as exact."
    elif result.tabled < 2:
        yield "Motion is two-body: the Earth's flattening, drag, the Sun and the Moon are left out."
    if result.message:
        yield "Errors are drawn in equinoctial elements at the message's TCA, so that they bend with the orbit."
    elif any(min(one.velocity_sd_m_s) > _STRESS_M_S for one in result.objects):
        yield (
            "Velocity errors of hundreds of metres a second are a stress test, far above a TLE's real error. "
            "The probability then grows in proportion to the window, whose length is a choice "
            "(inferred, in the thesis's case)."
        )
    if result.method in _METHODS:
        yield f"{_METHODS[result.method]} A call is one sampled state of one object, propagated."
    yield f"The figures took {result.drawn.calls:,} further propagated states."
