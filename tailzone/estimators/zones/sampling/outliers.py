"""Runs that land far from the known cloud yet weigh nothing: each may be the only sign of a failure mode."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from tailzone.arrays import Floats
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.simulator import Simulator
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.history import History
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.sampling.modes.failure_modes import FailureModes, proposal_for
from tailzone.estimators.sampling.modes.mode import Mode
from tailzone.estimators.sampling.proposals.base import Proposal
from tailzone.estimators.sampling.proposals.widened import Widened
from tailzone.estimators.zones.cloud import finite_runs, worst_piece
from tailzone.estimators.zones.pilot import OutlierModes, PilotSample
from tailzone.estimators.zones.sampling.proposal import ZoneProposal
from tailzone.estimators.zones.shaping.frames import Frame

_FAR = 0.3  # from the nearest point of the cloud, in units of its spread
_WEIGHTLESS = 1e-3  # of the risk: a heavier run draws the next proposal to itself
_CHAIN_ROUNDS = 3
_MAX_POINTS = 4000


class _DistanceFromZone(LimitState):
    """How far a run lands from the samples inside the zone of this risk, as they stand."""

    def __init__(self, simulator: Simulator, pilot: PilotSample, risk: float) -> None:
        super().__init__(simulator)
        tails = pilot.tail_probabilities
        inside = pilot.cloud.finite & (tails >= min(risk, tails.max()))
        points = pilot.cloud.pieces[inside].reshape(-1, 2)
        points = points[:: len(points) // _MAX_POINTS + 1]
        self._frame = Frame.of(points, keep=0.8)
        self._tree = KDTree(self._frame.inward(points))

    def of(self, outputs: Floats) -> Floats:
        finite = finite_runs(outputs)
        distances = np.full(len(outputs), np.inf)
        distances[finite] = worst_piece(
            lambda points: self._tree.query(self._frame.inward(points).clip(-1e100, 1e100))[0], outputs[finite]
        )
        return distances

    def score(self, u: Floats) -> Floats:
        return self.of(self.simulator(u))


@dataclass(frozen=True)
class _AlongSubspace:
    """A proposal that counts as shifted to a point if it covers the point's part along the subspace."""

    fitted: ZoneProposal
    layout: InputLayout

    def draw(self, count: int, rng: Generator) -> Floats:
        return self.fitted.proposal.draw(count, rng)

    def log_ratio(self, u: Floats) -> Floats:
        return self.fitted.proposal.log_ratio(u)

    def log_shift_ratio(self, u: Floats) -> Floats:
        along = u.copy()
        along[:, self.layout.continuous] = u[:, self.layout.continuous] @ self.fitted.subspace.T @ self.fitted.subspace
        return self.log_ratio(along)


class Outliers:
    """The search for such runs, and the modes that they have led to."""

    def __init__(self, simulator: Simulator, layout: InputLayout, risk: float, rng: Generator) -> None:
        self._simulator = simulator
        self._layout = layout
        self._risk = risk
        self._rng = rng
        self._u: Floats = np.empty((0, layout.dimension))
        self._outputs: Floats = np.empty((0, simulator.outputs))
        self._modes: list[Mode] = []
        self._proposals: list[Proposal] = []

    def search(self, subspace: Floats, count: int) -> None:
        """Widened draws that are ordinary along the subspace, so one that lands far out has found a new way there."""
        columns, widened = self._layout.continuous, Widened(self._layout, self._risk)
        if len(subspace) == len(columns) or count < 1:
            return
        u = widened.draw(count, self._rng)
        x = u[:, columns]
        x += (self._rng.standard_normal((count, len(subspace))) - x @ subspace.T) @ subspace
        u[:, columns] = x.clip(-widened.reach, widened.reach)
        self._u, self._outputs = np.vstack([self._u, u]), np.vstack([self._outputs, self._simulator(u)])

    def follow_up(self, pilot: PilotSample, fitted: ZoneProposal, calls: int) -> OutlierModes:
        if not pilot.cloud.finite.any():
            return OutlierModes()
        distance = _DistanceFromZone(self._simulator, pilot, self._risk)
        light = np.flatnonzero(
            (pilot.cloud.weights < _WEIGHTLESS * self._risk) & (pilot.tail_probabilities < self._risk)
        )
        light = light[:_MAX_POINTS]
        outputs = np.vstack([self._outputs, pilot.cloud.points[light]])
        history = History(distance, self._rng)
        history.remember(np.vstack([self._u, pilot.u[light]]), distance.of(outputs))
        modes = FailureModes(history, _FAR, self._risk, known=self._modes)
        cover = _AlongSubspace(fitted, self._layout)
        floor = history.remaining - calls
        modes.follow_up(cover, calls)
        for _ in range(_CHAIN_ROUNDS):
            if not modes.progress.is_exhausted:
                modes.run_chains(cover, min(history.remaining - floor, 8 * tuning.CHAIN_MOVES))
        unexplained = outputs[modes.unexplained(cover)]
        if modes.progress.is_exhausted:  # following up more of them has been shown to find nothing new
            unexplained = unexplained[:0]
        self._modes = modes.found
        self._proposals += modes.chain_fits
        directions = [mode.point / mode.index for mode in modes.relevant if mode.index]
        return OutlierModes(proposal_for(modes.relevant, self._proposals), np.array(directions), unexplained)
