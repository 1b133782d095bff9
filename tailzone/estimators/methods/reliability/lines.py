"""Line sampling (Koutsourelakis et al. 2004), along every design point that the search finds."""

import numpy as np
from pydantic import Field
from scipy.special import ndtr, softmax

from tailzone.arrays import Floats
from tailzone.estimators.core.estimate import Estimate, with_doubts, with_warnings
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.method import Method
from tailzone.estimators.methods.baselines.strata import Normal, unit_direction
from tailzone.estimators.methods.reliability import scan
from tailzone.estimators.methods.reliability.design_points import SEARCH_FRACTION, FoundDesignPoints, find_design_points
from tailzone.estimators.sampling.resampling import systematic_resample

_SMOOTH_NODES = 7
_ROUGH_NODES = 13  # where the edge has a corner or a jump


class LineSampling(Method):
    """Lines parallel to the design direction, each integrated exactly wherever it enters or leaves the event.

    `direction`: in standard normal space. By default there is one for each design point, with its own cone of space.
    `starts`: local searches for design points, at most.
    `nodes`: the points at which each line is first scanned; by default 7, or 13 if the edge is not smooth.
    """

    direction: tuple[float, ...] | None = None
    starts: int = Field(default=12, ge=1, le=1000)
    nodes: int | None = Field(default=None, ge=3, le=1000)

    def probability(self, limit_state: LimitState, threshold: float, rng: np.random.Generator) -> Estimate:
        given = None if self.direction is None else unit_direction(self.direction, limit_state)
        search = searched(limit_state, threshold, rng, self.starts)
        if given is not None:
            return along_one(given, search, limit_state, threshold, rng, self.nodes)
        if not search.points:
            lead = search.highest + 1e-9 * rng.standard_normal(limit_state.dimension)
            return along_one(lead / np.linalg.norm(lead), search, limit_state, threshold, rng, self.nodes)
        points = search.points if search.points[0].beta > 0 else search.points[:1]
        fractions = 0.7 * softmax([-(point.beta**2) / 2 for point in points]) + 0.3 / len(points)
        directions = np.array([point.direction for point in points])
        estimate, lines = _sample(directions, fractions, search, limit_state, threshold, rng, self.nodes)
        if several := search.several():
            estimate = with_warnings(estimate, f"{several}: lines run along each")
        return _checked(estimate, search, np.zeros(len(search.points)), lines)


def searched(
    limit_state: LimitState, threshold: float, rng: np.random.Generator, starts: int = 12
) -> FoundDesignPoints:
    limit_state.require(200, "a design point and lines")
    return find_design_points(limit_state, threshold, rng, int(SEARCH_FRACTION * limit_state.remaining), starts)


def along_one(
    direction: Floats,
    search: FoundDesignPoints,
    limit_state: LimitState,
    threshold: float,
    rng: np.random.Generator,
    nodes: int | None,
) -> Estimate:
    """Lines in one direction, checked against the design points that they may not pass near."""
    estimate, lines = _sample(direction[None], np.ones(1), search, limit_state, threshold, rng, nodes)
    return _checked(estimate, search, search.gaps_from_line(direction), lines)


def _sample(
    directions: Floats,
    fractions: Floats,
    search: FoundDesignPoints,
    limit_state: LimitState,
    threshold: float,
    rng: np.random.Generator,
    nodes: int | None,
) -> tuple[Estimate, int]:
    smooth = bool(search.points) and all(point.converged for point in search.points)
    nodes = nodes or (_SMOOTH_NODES if smooth else _ROUGH_NODES)
    limit_state.require(4 * (nodes + scan.CALLS_PAST_NODES), f"lines of {nodes} nodes")
    scanned = scan.scan(
        limit_state,
        threshold,
        rng,
        lambda count: scan.parallel_lines(directions, systematic_resample(fractions, count, rng), rng),
        Normal(),
        calls=limit_state.remaining,
        nodes=nodes,
        floor=scan.floor_for(0.01 * ndtr(-search.points[0].beta) if search.points else 0.0),
    )
    return scanned.estimate(threshold, np.ones(len(directions))), len(scanned.strata)


def _checked(estimate: Estimate, search: FoundDesignPoints, gaps: Floats, lines: int) -> Estimate:
    if estimate.status == "unreached":
        return estimate
    if not search.points:
        return with_doubts(estimate, "no design point was found, so the lines may run past a part of the event")
    return with_doubts(estimate, *search.out_of_reach(gaps, lines, estimate.relative_error))
