"""How `auto` learns its proposal, in the four stages of `ProposalLearner.learn`.

1. Find the event: climb to it, or search blindly where the output gives no lead.
2. Look for other failure modes, which the output may not lead to.
3. Follow up the unexplained failures and refit, in rounds, until the fit stops improving.
4. Blend the fit with its safeguards.

Nothing here can bias the estimate, which comes from fresh points. A poor choice costs variance, or loses a mode.
`run.portion(f)` is the calls for a stage that gets the fraction f of the budget, and `run.spare(f)` is the calls that
may be spent if the fraction f is to be left.
"""

import math
from dataclasses import dataclass

import numpy as np

from tailzone.arrays import Floats
from tailzone.estimators.methods.auto.climb import Climb
from tailzone.estimators.methods.auto.run import AutoRun
from tailzone.estimators.sampling import tuning
from tailzone.estimators.sampling.fitting.families import fit_broad
from tailzone.estimators.sampling.fitting.stacking import fit_proposal
from tailzone.estimators.sampling.modes.descent import step_calls
from tailzone.estimators.sampling.modes.failure_modes import FailureModes
from tailzone.estimators.sampling.modes.gradients import subspaces_to_fit
from tailzone.estimators.sampling.modes.near_misses import small_parts, thick_level
from tailzone.estimators.sampling.modes.progress import SearchState
from tailzone.estimators.sampling.normals import squared_lengths
from tailzone.estimators.sampling.proposals.base import Blend, Mirrored, Plain, Proposal
from tailzone.estimators.sampling.proposals.widened import Widened
from tailzone.estimators.sampling.resampling import effective_sample_size
from tailzone.estimators.sampling.subspace import active_subspace

# The fraction of the budget that each stage leaves unspent. The more a stage is needed, the deeper it may dig.
_LEFT_BY_FIRST_CLIMB = 0.55
_LEFT_BY_LAST_CLIMB = 0.3
_LEFT_BY_SEARCH = 0.25
_LEFT_BY_NEEDED_ROUND = 0.2

# The fraction of the budget that each step may take.
_MIRROR_FRACTION = 0.002
_FIRST_DESCENT_FRACTION = 0.06
_DESCENTS_FRACTION = 0.4
_CHAINS_FRACTION = 0.08

_MIN_HITS_TO_FIT = 3  # points in the event, for a fit or a first probability
_MIN_HITS_TO_TRUST = 10  # likewise, for a level or a probability that others will build on


@dataclass(frozen=True)
class LearntProposal:
    proposal: Proposal
    subspace: Floats | None  # the active subspace, as orthonormal rows, if it is small
    design_points: Floats
    unexplained_count: int  # failures seen that make the estimate doubtful


class ProposalLearner:
    def __init__(self, run: AutoRun) -> None:
        self.run = run
        self.modes = FailureModes(run, run.question.threshold, tuning.BLIND_RARITIES[0])
        self._climb: Climb | None = None
        self._first_proposal: Proposal | None = None  # every round draws a little from it, lest a refit lose a part
        self._fit: Proposal | None = None  # the latest fit to the event
        self._round_calls = run.portion(tuning.REFIT_FRACTION, 40)
        # Each round's effective sample size in the event. A new mode empties it: earlier rounds did not know that one.
        self._effective_hits: list[float] = []
        self._search_calls = _search_calls(run)
        self._search_calls_left = self._search_calls

    def learn(self) -> LearntProposal | None:
        """None if the event is not found, or no proposal fits it."""
        if not self._find_event():
            return None
        self._start_from(self._first_proposal)
        self._look_for_other_modes()
        if not self._refit_until_settled(follow_up=True):
            return None
        proposal = self._with_safeguards()
        self.modes.close_covered(self._fit)
        design_points = [mode.point for mode in self.modes.relevant if mode.index]
        return LearntProposal(
            proposal,
            self.subspace,
            np.array(design_points).reshape(len(design_points), len(self.run.layout.continuous)),
            self.modes.count_left_in_doubt(self._fit),
        )

    def refine(self, first_proposal: Proposal) -> Proposal | None:
        """Stages 3 and 4 alone, with no follow-ups: for a plain mean, which has no failure modes."""
        self._start_from(first_proposal)
        if not self._refit_until_settled(follow_up=False):
            return None
        return self._with_safeguards()

    @property
    def subspace(self) -> Floats | None:
        """The active subspace: the climb's, with the directions of the modes found. None unless it is small."""
        if self._climb is None or self._climb.subspace is None:
            return None
        climbed = self._climb.subspace
        if not self.modes.relevant:
            return climbed
        directions = np.vstack([climbed, *(mode.gaussian.axes for mode in self.modes.relevant)])
        basis = active_subspace(directions, above=0.1, min_rank=len(climbed))
        if len(basis) > min(tuning.MAX_AXES, climbed.shape[1] - 2):
            return None
        return basis

    @property
    def axes(self) -> Floats | None:
        """The climb's active subspace, or all the continuous inputs if they are few; otherwise None."""
        return self._climb.axes if self._climb else None

    def guard(self, level: float) -> Proposal | None:
        """A wide proposal that bounds the weights above `level`; None where the directions are too many for that."""
        run = self.run
        probability = run.probability(level) if run.hits(level) >= _MIN_HITS_TO_TRUST else self.modes.probability
        if probability > 0.01:
            return Plain(run.dimension)
        if len(run.layout.continuous) <= tuning.FEW_DIRECTIONS:
            return Widened(run.layout, probability)
        if self.subspace is not None:
            return Widened(run.layout, probability, self.subspace)
        return None

    # ---- 1. Find the event

    def _find_event(self) -> bool:
        """Whether it was found. A blind search may find failures and yet leave no first proposal."""
        run, modes = self.run, self.modes
        self._climb = climb = Climb(run)
        first = climb.go_on(_LEFT_BY_FIRST_CLIMB)
        if first is None and run.question.risk:  # a quantile has no level to search for
            first = climb.go_on(_LEFT_BY_LAST_CLIMB)
        elif first is None:
            first = self._search_blindly(climb)
        if first is None:
            return not run.question.risk and run.has_seen(modes.level)
        self._first_proposal = first
        modes.move_level(run.target_level())
        modes.revise_probability(run.probability(modes.level) or modes.probability)
        self._search_calls_left = self._search_calls  # a blind search assumed another probability, so it starts afresh
        return True

    def _search_blindly(self, climb: Climb) -> Proposal | None:
        """Search as if the event had each of a few probabilities. After a search in vain, the climb goes on."""
        run, modes = self.run, self.modes
        first = None
        for probability in tuning.BLIND_RARITIES:
            modes.revise_probability(probability)
            self._search_calls_left = self._search_calls
            self._search()
            if not run.has_seen(modes.level):
                first = climb.go_on(_LEFT_BY_LAST_CLIMB)
            if run.has_seen(modes.level):
                break
        return first

    def _start_from(self, first_proposal: Proposal | None) -> None:
        """One round from the first proposal, which shows how well it fits."""
        self._first_proposal = self._fit = first_proposal
        if first_proposal is not None and self.run.spare(_LEFT_BY_NEEDED_ROUND) >= self._round_calls:
            self._run_round()

    # ---- 2. Look for other failure modes

    def _look_for_other_modes(self) -> None:
        run, modes = self.run, self.modes
        fit_is_poor = bool(self._effective_hits) and self._effective_hits[-1] < self._hits_at(tuning.POOR_EFFICIENCY)
        if fit_is_poor and thick_level(run, modes.level) is not None:
            modes.ignore_typical_failures()  # the event is thin, and the audit will measure what is uncovered
        if tuning.IMAGES:
            self._try_mirror_image()
        self._try_first_descent()
        self._search()
        if tuning.NEAR_MISSES and self._fit is not None and self.axes is not None:
            parts = small_parts(run, self._fit, self.axes, modes.level)
            self._first_proposal = Blend((0.6, self._first_proposal), (0.4, parts))

    def _try_mirror_image(self) -> None:
        """Many events are symmetric, and the mirror image of a small one is hard to come upon."""
        run, fit = self.run, self._fit
        calls = min(run.portion(_MIRROR_FRACTION, 6), run.spare(_LEFT_BY_SEARCH))
        if fit is None or not calls:
            return
        signs = np.ones(run.dimension)
        signs[run.layout.continuous] = -1.0
        image = Mirrored(fit, signs)
        u = image.draw(calls, run.rng)
        u = u[fit.log_ratio(u) < image.log_ratio(u) - 2]  # the fit itself would seldom draw these
        if len(u) and (run.score(u) > self.modes.level).any():
            self._fit = Blend((1.0, fit), (1.0, image))

    def _try_first_descent(self) -> None:
        """With many inputs, a design point and its images often fit better than clusters of a few hundred points."""
        run = self.run
        if self.axes is not None or not self._effective_hits:
            return
        if self._effective_hits[-1] > self._hits_at(2 * tuning.GOOD_EFFICIENCY):
            return
        calls = min(run.portion(_FIRST_DESCENT_FRACTION), run.spare(tuning.FINAL_FRACTION))
        u, values = run.seen
        failures = np.flatnonzero(values > self.modes.level)
        if not len(failures) or calls <= 3 * step_calls(run):
            return
        likeliest = int(failures[squared_lengths(u[failures]).argmin()])
        self.modes.descend_from(likeliest, self._fit, calls)
        if self.modes.relevant:
            self._effective_hits.clear()

    def _search(self) -> None:
        """Batches of widened draws. Each is followed up before the next, which then checks the modes found."""
        run, modes = self.run, self.modes
        run.recall_journal()
        batch_calls = math.ceil(self._search_calls / tuning.SEARCH_BATCHES)
        while self._search_calls_left > 0 and run.spare(_LEFT_BY_SEARCH):
            modes.search(min(batch_calls, run.spare(_LEFT_BY_SEARCH)))
            self._search_calls_left -= batch_calls
            if self._run_descents():
                self._search_calls_left = max(self._search_calls_left, 1)  # one more batch must check the new mode
                if self._fit is None:  # the modes give the only estimate so far
                    modes.revise_probability(min(modes.first_order_probability, max(modes.probability, 1e-3)))
            if len(modes.unexplained(self._fit)) > 2 * tuning.FEW_UNEXPLAINED:
                return  # the descents cannot keep up, so more failures would be of no use

    def _run_descents(self) -> bool:
        """Whether they found a new mode."""
        run = self.run
        wanted = max(run.portion(_DESCENTS_FRACTION), 3 * step_calls(run))
        found = self.modes.follow_up(self._fit, min(wanted, run.spare(tuning.FINAL_FRACTION)))
        self.modes.close_covered(self._fit)
        if found:
            self._effective_hits.clear()
        return found

    # ---- 3. Follow up and refit

    def _refit_until_settled(self, follow_up: bool) -> bool:
        """False if no proposal will fit the event."""
        run, modes = self.run, self.modes
        for rounds_done in range(1, tuning.MAX_ROUNDS):
            if follow_up:
                self._follow_up_failures()
            if follow_up and rounds_done == 1:  # the one chance to hand over, while splitting still has calls enough
                if modes.progress.state is SearchState.FINDING:
                    modes.close_covered(self._fit)  # descents will go on: spare them what the chains have covered
                if self._suits_splitting():
                    return False
            if self._fit is None and modes.proposal is None:
                return False
            if not self._wants_a_round(rounds_done):
                break
            self._run_round()
            if self._rounds_keep_missing():
                return False
        return bool(run.hits(modes.level) and run.hits(run.target_level()))

    def _follow_up_failures(self) -> None:
        """By descents, and then by Markov chains for the failures that those leave."""
        run = self.run
        self._run_descents()
        if self._suits_splitting():
            return
        calls = min(run.portion(_CHAINS_FRACTION, 90), run.spare(tuning.FINAL_FRACTION))
        if self.modes.run_chains(self._fit, calls):
            self._effective_hits.clear()

    def _suits_splitting(self) -> bool:
        """Whether splitting would do better than a proposal: with many inputs, and modes too many or too curved."""
        run, modes = self.run, self.modes
        if len(run.layout.continuous) <= tuning.MANY_INPUTS:
            return False
        _, first_values = run.rounds[0]
        if np.mean(first_values == first_values.max()) > 0.9:  # splitting cannot climb a flat output
            return False
        if self._fit is None and not modes.relevant:  # chains alone cannot fit so many inputs
            return True
        return (
            modes.progress.state is SearchState.FINDING and len(modes.unexplained(self._fit)) > tuning.FEW_UNEXPLAINED
        )

    def _wants_a_round(self, rounds_done: int) -> bool:
        run = self.run
        min_rounds = 4 if run.question.for_mean else 2  # the weights do not show what a mean still needs
        if rounds_done < min_rounds or not self._effective_hits:
            return run.spare(_LEFT_BY_NEEDED_ROUND) >= self._round_calls
        return run.spare(tuning.FINAL_FRACTION) >= self._round_calls and not self._has_settled()

    def _has_settled(self) -> bool:
        """Whether the fit is good, or is usable and has stopped improving."""
        *earlier, last = self._effective_hits
        if last > self._hits_at(tuning.GOOD_EFFICIENCY):
            return True
        return len(earlier) >= 2 and self._hits_at(0.08) < last < 1.2 * max(earlier)

    def _rounds_keep_missing(self) -> bool:
        """Whether, after three rounds, the last two have not found the event's shape."""
        min_hits = min(tuning.MIN_EFFECTIVE_HITS, self._round_calls / 20)
        return len(self._effective_hits) >= 3 and max(self._effective_hits[-2:]) < min_hits

    def _run_round(self) -> None:
        """Draw from all that is known, revise the level and its probability, and refit."""
        run, modes = self.run, self.modes
        proposal = self._round_proposal()
        u, values = run.sample(proposal, self._round_calls)
        if run.question.risk:  # the quantile moves as the pool learns, but no higher than a fit can follow
            highest = math.nextafter(np.sort(run.pool_scores)[-_MIN_HITS_TO_TRUST], -math.inf)
            modes.move_level(min(run.target_level(), highest))
        run.record_step(modes.level)
        log_weights = -proposal.log_ratio(u[values > modes.level])
        self._effective_hits.append(effective_sample_size(np.exp(log_weights - log_weights.max(initial=-np.inf))))
        if run.hits(modes.level) >= _MIN_HITS_TO_FIT:
            modes.revise_probability(max(run.probability(modes.level), 1e-300))
        self._refit()

    def _round_proposal(self) -> Proposal:
        """The latest fit, with the modes, the first proposal and a guard. `Blend` scales the weights to sum to 1."""
        modes_are_new = not self._effective_hits
        first_proposal = None if self._first_proposal is self._fit else self._first_proposal
        return Blend(
            (0.85, self._fit),
            (0.85 if modes_are_new else 0.2, self.modes.proposal),
            (0.15, first_proposal),
            (0.1, self.guard(self.modes.level)),
        )

    def _refit(self) -> None:
        """Fit to the pool's points in the event. Where those are few or noisy, blend in a fit to a lower level."""
        run, modes = self.run, self.modes
        last_hits = self._effective_hits[-1]
        min_points = min(tuning.POINTS_TO_FIT, self._round_calls // 4)
        lower_level = float(np.sort(run.pool_scores)[-min_points - 1])
        if last_hits < self._hits_at(tuning.GOOD_EFFICIENCY):
            is_first_round = len(self._effective_hits) == 1
            is_very_poor = last_hits < self._hits_at(tuning.POOR_EFFICIENCY) / 2
            if run.is_noisy:
                lower_level = min(lower_level, run.quantile(min(tuning.NOISY_MARGIN * modes.probability, 0.3)))
            elif self._climb is not None and is_first_round and is_very_poor:
                self._climb.extend_subspace(modes.level)  # near the event, other directions may matter
        levels = [modes.level, lower_level] if lower_level < modes.level else [modes.level]
        subspaces = subspaces_to_fit(run, self.subspace)
        fits = [
            fit_proposal(run.points(level), subspaces, run.rng, modes.relevant)
            for level in levels
            if run.hits(level) >= _MIN_HITS_TO_FIT
        ]
        if fits:
            self._fit = Blend(*((1.0, fit) for fit in fits))
        elif self._fit is None:
            self._fit = modes.proposal

    def _hits_at(self, efficiency: float) -> float:
        """The effective hits of a round that has this efficiency."""
        return efficiency * self._round_calls

    # ---- 4. The final proposal

    def _with_safeguards(self) -> Proposal:
        """The fit, with three proposals that bound the weights where it is too narrow or has lost a mode."""
        level = self.modes.level
        safeguards = (fit_broad(self.run.points(level)), self.modes.proposal, self.guard(level))
        return Blend((1 - 2 * tuning.GUARD_WEIGHT, self._fit), *((tuning.GUARD_WEIGHT, each) for each in safeguards))


def _search_calls(run: AutoRun) -> int:
    """The widened draws of one whole search. A few inputs leave little room for a mode to hide, and get fewer."""
    calls = max(run.portion(tuning.SEARCH_FRACTION), min(tuning.MIN_SEARCH, run.remaining // 4))
    directions = len(run.layout.continuous) + 2 * len(run.layout.discrete)
    return int(calls * min(1.0, directions / 6))
