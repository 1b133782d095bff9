"""From the threats to a burn: the formula at every lead, then the full probability at the one chosen."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailzone import progress
from tailzone.arrays import Floats
from tailzone.cases.avoidance.formula import Formula, Linear, least_burns
from tailzone.cases.avoidance.model import Burn
from tailzone.cases.avoidance.result import LeadRecord, TradeMap
from tailzone.cases.avoidance.search import BurnSearch

#: The formula holds while it is within this factor of the full probability.
_HOLDS = 1.3
#: In the logarithm of the probability: three errors of a rough one.
_AS_GOOD = 0.15
_SLOW_LEADS = 6
_MAP_LEADS, _MAP_SIZES = 97, 81
_FIRST_GUESS_M_S = 0.01


class Clock(NamedTuple):
    """Leads count periods back from one closest approach."""

    approach_s: float
    period_s: float

    def time_s(self, lead_orbits: float) -> float:
        return self.approach_s - lead_orbits * self.period_s

    def lead_orbits(self, time_s: float) -> float:
        return (self.approach_s - time_s) / self.period_s


class BurnPlan(NamedTuple):
    #: None if no burn meets the target.
    burn: Burn | None
    formula_holds: bool
    leads: list[LeadRecord]


@dataclass(frozen=True)
class Planner:
    search: BurnSearch
    linears: Sequence[Linear]
    clock: Clock

    def plan(self, leads: Sequence[float], chosen: float | None) -> BurnPlan:
        """The least burn at the `chosen` lead or else at any of `leads`, and the least at each of those."""
        by_lead = {}
        for done, lead in enumerate([*leads, *([] if chosen is None else [chosen])]):
            progress.report("leads", done, len(leads) + 1)
            by_lead[lead] = self._least_by_formula(lead, along_track=self.search.request.along_track)
        lead = chosen or min(leads, key=lambda lead: by_lead[lead][0].size_m_s if by_lead[lead] else math.inf)
        if self._formula_holds(by_lead[lead]):
            rows = [row for one in leads if by_lead[one] and (row := self._checked_record(one, by_lead[one][0]))]
            if chosen or not rows:
                return BurnPlan(by_lead[lead][0], True, rows)
            best = min(rows, key=lambda row: row.delta_v_m_s)
            return BurnPlan(Burn(self.clock.time_s(best.lead_orbits), np.array(best.delta_v_rtn_m_s)), True, rows)
        return self._plan_without_formula(leads, chosen, by_lead)

    def _formula(self, time_s: float) -> Formula:
        return Formula.at(time_s, self.linears, self.search.request.execution)

    def _least_by_formula(self, lead: float, *, along_track: bool) -> list[Burn]:
        time_s = self.clock.time_s(lead)
        burns = least_burns(self._formula(time_s), self.search.request.target, along_track=along_track)
        return [Burn(time_s, burn) for burn in burns]

    def _formula_holds(self, burns: Sequence[Burn]) -> bool:
        """It must be right about its own burn, and a smaller one in its other directions must fail."""
        target = self.search.request.target
        if not burns or not burns[0].size_m_s or not 1 / _HOLDS < self.search.rough(burns[0]) / target < _HOLDS:
            return False
        return all(self.search.rough(other.resized(0.97 * burns[0].size_m_s)) > target for other in burns[1:])

    def _plan_without_formula(
        self, leads: Sequence[float], chosen: float | None, guesses: dict[float, list[Burn]]
    ) -> BurnPlan:
        """Along the track at a few leads, then in any direction at the one chosen or the best."""
        few = [leads[index] for index in np.unique(np.linspace(0, len(leads) - 1, _SLOW_LEADS).round().astype(int))]
        found: dict[float, Burn | None] = {}
        guess_m_s = _FIRST_GUESS_M_S
        for done, lead in enumerate(sorted({*few, chosen or few[-1]}, reverse=True)):
            progress.report("leads, by the full probability", done, len(few) + 1)
            found[lead] = burn = self.search.least_along_track(self.clock.time_s(lead), guess_m_s)
            guess_m_s = burn.size_m_s if burn else guess_m_s
        sizes_m_s = {lead: burn.size_m_s if burn else math.inf for lead, burn in found.items()}
        best = chosen or min(found, key=sizes_m_s.__getitem__)
        burn = found[best]
        if not self.search.request.along_track:
            directions = [guess.delta_v_rtn_m_s for guess in guesses[best] if guess.size_m_s]
            burn = self.search.least_in_any_direction(self.clock.time_s(best), directions, burn)
        rows = [self._record(lead, one, one, self.search.rough(one)) for lead in sorted(found) if (one := found[lead])]
        return BurnPlan(burn, False, rows)

    def _checked_record(self, lead: float, burn: Burn) -> LeadRecord | None:
        """The formula's burn, resized if the full probability differs at this lead."""
        along_track = next(iter(self._least_by_formula(lead, along_track=True)), None)
        probability = self.search.rough(burn)
        if abs(math.log(probability / self.search.request.target)) < _AS_GOOD:
            return self._record(lead, burn, along_track, probability)
        resized = self.search.least_along(burn)
        along_track = along_track and self.search.least_along(along_track)
        return resized and self._record(lead, resized, along_track, self.search.rough(resized))

    def _record(self, lead: float, burn: Burn, along_track: Burn | None, probability: float) -> LeadRecord:
        return LeadRecord(
            lead_orbits=lead,
            delta_v_m_s=burn.size_m_s,
            delta_v_rtn_m_s=tuple(burn.delta_v_rtn_m_s + 0.0),
            along_track_m_s=float(along_track.delta_v_rtn_m_s[1]) if along_track else None,
            full_probability=probability,
        )

    def trade_map(self, plan: BurnPlan, max_m_s: float) -> TradeMap:
        """The probability after burns along the track: the formula's on a grid, or else the full one where tried."""
        if not plan.formula_holds:
            tried = [(self.clock.lead_orbits(burn.time_s), burn.delta_v_rtn_m_s[1], p) for burn, p in self.search.tried]
            return TradeMap(points=tried)
        leads = np.linspace(plan.leads[0].lead_orbits, plan.leads[-1].lead_orbits, _MAP_LEADS)
        sizes_m_s = np.linspace(-max_m_s, max_m_s, _MAP_SIZES)
        burns: Floats = np.outer(sizes_m_s, [0, 1, 0])
        values = np.array([self._formula(self.clock.time_s(lead))(burns) for lead in leads])
        logs = np.log10(np.maximum(values, 1e-30)).round(2)
        return TradeMap(lead_orbits=leads.tolist(), along_track_m_s=sizes_m_s.tolist(), log10_probability=logs.tolist())
