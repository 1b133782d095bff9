"""The failure modes that a run has found, and the failures that they do not yet explain.

Importance sampling is unbiased, but its interval holds only if the proposal reaches every failure mode. So each call
that fell in the event, a failure, must be explained. It is explained if

- it lies in a known mode, beyond that mode's design point;
- the proposal covers it, which means that its importance weight is moderate; or
- it is closed: it has been followed up, or it is far out and an earlier proposal covered it.

A failure is typical if it lies no farther from the origin than draws from the event itself would, and far otherwise.
Far failures come from widened draws. Any wide proposal gives them a small weight, whether or not it would find their
mode, so they count as covered only by a proposal that is centred towards them.

An unexplained failure is followed up by a descent to its design point, or else by Markov chains.
`progress.py` has the states that this search passes through.
"""

import math
from collections.abc import Sequence

import numpy as np

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.history import History
from tailzone.estimators.sampling.modes import chains, search
from tailzone.estimators.sampling.modes.descent import descend, is_half_space, step_calls
from tailzone.estimators.sampling.modes.images import images_of
from tailzone.estimators.sampling.modes.mode import Mode, in_any, mixture_of
from tailzone.estimators.sampling.modes.progress import SearchProgress, SearchState
from tailzone.estimators.sampling.normals import squared_lengths
from tailzone.estimators.sampling.proposals.base import Blend, Proposal
from tailzone.estimators.sampling.proposals.widened import Widened


class FailureModes:
    """The modes of the event above `level`, whose probability is about `probability`.

    A failure is named by its row in `history.seen`. The queries change nothing and call no model. Only the
    transitions change this object.
    """

    def __init__(self, history: History, level: float, probability: float, known: Sequence[Mode] = ()) -> None:
        self.history = history
        self._level = level
        self._probability = probability
        self._modes = list(known)
        self._chain_fits: list[Proposal] = []
        self._progress = SearchProgress()
        self._closed_rows: set[int] = set()
        self._descended_rows: set[int] = set()  # where a descent has started, whatever came of it
        self._widened_draws: list[tuple[Floats, Floats]] = []  # batches of points, with their limit-state values
        self._ignored_fraction = tuning.HARMLESS  # of the probability, that uncovered typical failures may add up to

    # ---- Queries

    @property
    def level(self) -> float:
        return self._level

    @property
    def probability(self) -> float:
        return self._probability

    @property
    def progress(self) -> SearchProgress:
        return self._progress

    @property
    def found(self) -> list[Mode]:
        """Every mode, negligible ones too: those still explain their failures."""
        return list(self._modes)

    @property
    def relevant(self) -> list[Mode]:
        """The modes that are likely enough to need a component of the proposal."""
        min_log_probability = math.log(tuning.NEGLIGIBLE * self._probability)
        return [mode for mode in self._modes if mode.log_probability > min_log_probability]

    @property
    def chain_fits(self) -> list[Proposal]:
        """A proposal for each place where Markov chains settled that no other proposal covered."""
        return list(self._chain_fits)

    @property
    def first_order_probability(self) -> float:
        return sum(math.exp(mode.log_probability) for mode in self._modes)

    @property
    def proposal(self) -> Proposal | None:
        """One proposal for all that the follow-ups have found; None if they have found nothing."""
        return proposal_for(self.relevant, self._chain_fits)

    def unexplained(self, proposal: Proposal | None) -> Ints:
        """The failures that still need a follow-up, in the order in which to take them."""
        typical, far = self._uncovered(proposal, self._ignored_fraction)
        if self._progress.state is SearchState.FINISHED:
            return self._in_turn(typical)
        return self._in_turn(np.union1d(typical, far))

    def count_left_in_doubt(self, proposal: Proposal | None) -> int:
        """How many failures make the estimate doubtful, if the search stops here.

        The bar is higher than for a follow-up, because the final sample meets a small uncovered part by itself.
        """
        typical, far = self._uncovered(proposal, max(self._ignored_fraction, tuning.TOLERATED))
        if self._progress.is_exhausted:
            return len(typical)
        return len(typical) + len(far)

    # ---- Transitions that call no model

    def move_level(self, level: float) -> None:
        """The level of a quantile moves as the run learns. The modes found so far are kept."""
        self._level = level

    def revise_probability(self, probability: float) -> None:
        self._probability = probability

    def ignore_typical_failures(self) -> None:
        """For a thin event, which no descent or chain can follow. The caller must measure the uncovered part."""
        self._ignored_fraction = math.inf

    def close_covered(self, proposal: Proposal | None) -> None:
        """Close the far failures that this proposal covers, so that no later proposal is asked about them.

        That is safe because a later proposal that lost their mode would leave its typical failures uncovered too.
        """
        _, far = self._open_failures()
        self._closed_rows.update(far[self._covers_far(proposal, far)].tolist())

    # ---- Transitions that call the model

    def search(self, calls: int) -> None:
        """Look for failures among widened inputs."""
        history = self.history
        widened = Widened(history.layout, self._probability)
        calls -= search.vary_categories(
            history, widened, self._level, self.relevant, int(tuning.VARIED_FRACTION * calls)
        )
        if calls > 0:
            self._widened_draws.append(search.draw_widened(history, widened, calls))

    def follow_up(self, proposal: Proposal | None, calls: int) -> bool:
        """Descend from unexplained failures, while `calls` look enough for all their modes. True if one is new."""
        history = self.history
        reserve = history.remaining - calls
        known_count = len(self.relevant)
        while history.remaining - reserve >= step_calls(history) and self._progress.allows_a_descent:
            self.close_covered(proposal)
            rows = [row for row in self.unexplained(proposal).tolist() if row not in self._descended_rows]
            calls_left = history.remaining - reserve
            if not rows or self._descents_needed() * step_calls(history) > calls_left:
                break
            self.descend_from(rows[0], proposal, calls_left)
            if self._progress.ends_a_series_of_descents:
                break
        return len(self.relevant) > known_count

    def descend_from(self, row: int, proposal: Proposal | None, calls: int) -> None:
        """Follow one failure to its design point. It is closed if that gives a half-space, and stays open if not."""
        history = self.history
        reserve = history.remaining - calls
        self._descended_rows.add(row)
        reach = Widened(history.layout, self._probability).reach
        mode = descend(history, self._level, history.seen[0][row], self._modes, reach, calls)
        if mode is None or not is_half_space(history, self._level, mode, self._probability):
            self._progress = self._progress.after_failed_descent()
            return
        self._closed_rows.add(row)
        self._add(mode, proposal, history.remaining - reserve)

    def run_chains(self, proposal: Proposal | None, calls: int) -> bool:
        """Follow unexplained failures by Markov chains, and close them. True if any chain ends up uncovered."""
        self.close_covered(proposal)
        rows = self.unexplained(proposal)
        descended = np.isin(rows, list(self._descended_rows))
        rows = np.concatenate([rows[descended], rows[~descended]])  # nothing else is left to explain the first ones
        rows = rows[: chains.affordable(calls)]
        if not len(rows):
            return False
        states = chains.run(self.history, self._level, rows, calls)
        self._closed_rows.update(rows.tolist())

        # While every descent finds a half-space, the descents are the better judge of whether modes are left.
        # Only once one has failed does a chain that ends under the proposal's width count as a repeat.
        descents_fail = self._progress.failed_descents > 0
        ends = states[-1]
        width_counts = np.full(len(ends), True) if descents_fail else self._is_typical(ends)
        uncovered = ~self._covers(proposal, ends, width_counts)
        if uncovered.any():
            self._chain_fits.append(chains.fit(self.history, states[:, uncovered]))
            return True
        if descents_fail:
            self._progress = self._progress.after_repeats(len(rows))
        return False

    def _add(self, mode: Mode, proposal: Proposal | None, calls: int) -> None:
        """Record the mode that a descent has reached. If it is a new one, spend up to `calls` on its images."""
        history = self.history
        design_point = history.layout.join(mode.point[None], mode.categories, history.rng)
        is_known = in_any(self._modes, mode.point[None], mode.categories[None])[0]
        is_negligible = mode.log_probability < math.log(tuning.NEGLIGIBLE * self._probability)
        self._modes.append(mode)
        if is_known or is_negligible:
            self._progress = self._progress.after_repeats(1)
            return
        if self._covers(proposal, design_point, width_counts=np.array([True]))[0]:
            self._progress = self._progress.after_repeats(1)
        else:
            self._progress = self._progress.after_new_mode()
        if tuning.IMAGES:
            self._modes += images_of(history, self._level, mode, self._modes, calls)

    # ---- The parts of the queries

    def _open_failures(self) -> tuple[Ints, Ints]:
        """The typical and the far failures that are not closed, and lie in no known mode."""
        u, values = self.history.seen
        is_open = values > self._level
        is_open[list(self._closed_rows)] = False
        rows = np.flatnonzero(is_open)
        rows = rows[~in_any(self._modes, *self.history.layout.split(u[rows]))]
        is_typical = self._is_typical(u[rows])
        return rows[is_typical], rows[~is_typical]

    def _uncovered(self, proposal: Proposal | None, ignored_fraction: float) -> tuple[Ints, Ints]:
        """The typical and the far open failures that the proposal does not cover.

        The weights of typical failures can be trusted, so they pass if they sum to a small fraction of the event.
        """
        typical, far = self._open_failures()
        u = self.history.seen[0][typical]
        typical = typical[~self._covers(proposal, u, width_counts=np.full(len(u), True))]
        if proposal is not None and self.history.seen_weights[typical].sum() <= ignored_fraction * self._probability:
            typical = typical[:0]
        return typical, far[~self._covers_far(proposal, far)]

    def _covers_far(self, proposal: Proposal | None, rows: Ints) -> Bools:
        u = self.history.seen[0][rows]
        if self._progress.is_exhausted:
            return self._covers(proposal, u, width_counts=np.full(len(u), True))
        # A failed descent has shown that its failure is in no known half-space, wherever the proposal is centred.
        descended = np.isin(rows, list(self._descended_rows))
        return self._covers(proposal, u, width_counts=np.full(len(u), False)) & ~descended

    def _covers(self, proposal: Proposal | None, u: Floats, width_counts: Bools) -> Bools:
        """Whether the proposal, or a fit to chains, gives each point a moderate importance weight.

        The weight is judged from the components' centres alone, and where `width_counts` from their spread too.
        """
        covered = np.full(len(u), False)
        if not len(u):
            return covered
        # The fits to chains will have only a safeguard's part of the final proposal, which raises their weights.
        parts = [(tuning.GUARD_WEIGHT / len(self._chain_fits), fit) for fit in self._chain_fits]
        if proposal is not None:
            parts.insert(0, (1.0, proposal))
        for mixture_weight, part in parts:
            min_log_ratio = -math.log(tuning.HEAVIEST_WEIGHT * self._probability * mixture_weight)
            covered |= part.log_shift_ratio(u) > min_log_ratio
            undecided = width_counts & ~covered
            if undecided.any():
                covered[undecided] = part.log_ratio(u[undecided]) > min_log_ratio
        return covered

    def _is_typical(self, u: Floats) -> Bools:
        return search.is_typical(u[:, self.history.layout.continuous], self._probability)

    def _in_turn(self, rows: Ints) -> Ints:
        """These failures, taking in turn the likeliest, the one of highest value and the one of lowest value.

        A mode whose margin is in other units stands out at one end of the values. Each descent passes the first
        place to the next of the three rankings.
        """
        layout = self.history.layout
        u, values = self.history.seen
        x, categories = layout.split(u[rows])
        log_densities = layout.log_probabilities(categories).sum(axis=1) - squared_lengths(x) / 2
        rankings = np.argsort([-log_densities, -values[rows], values[rows]], axis=1, kind="stable")
        interleaved = np.roll(rankings, -len(self._descended_rows), axis=0).T.ravel()
        _, first_places = np.unique(interleaved, return_index=True)
        return rows[interleaved[np.sort(first_places)]]

    def _descents_needed(self) -> float:
        """About how many more descents would find every mode; 0 where there is no reason to stop early."""
        # With few inputs, no other method would do better, so the descents may as well go on.
        if len(self.history.layout.continuous) <= tuning.MANY_INPUTS or self._progress.repeats:
            return 0.0
        indices = [mode.index for mode in self.relevant if mode.index and not mode.needed.any()]
        if not indices or not self._widened_draws:
            return 0.0
        u = np.concatenate([u for u, _ in self._widened_draws])
        values = np.concatenate([values for _, values in self._widened_draws])
        x, categories = self.history.layout.split(u)
        outside = ~in_any(self._modes, x, categories)
        failure_count = int((values[outside] > self._level).sum())
        half_spaces = search.half_spaces_implied(x[outside], failure_count, min(indices))
        images_per_descent = len(indices) / len(self._descended_rows) - 1
        return half_spaces / max(1, images_per_descent)


def proposal_for(modes: Sequence[Mode], chain_fits: Sequence[Proposal]) -> Proposal | None:
    """Half for the modes' design points, and half for the fits to chains; None if there are neither."""
    if not modes and not chain_fits:
        return None
    return Blend((1.0, mixture_of(modes)), *((1 / len(chain_fits), fit) for fit in chain_fits))
