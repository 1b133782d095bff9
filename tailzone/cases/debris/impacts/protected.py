"""The probability of a fall in each protected area, and in any."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import shapely

from tailzone.arrays import Floats
from tailzone.cases.core.result import EstimateRecord, PartRecord
from tailzone.cases.debris.impacts.areas import (
    MOST_SMALL_PARTS,
    OUTWEIGHED,
    Depth,
    Part,
    add_exclusive,
    group_overlapping,
    record_area,
    split_area,
)
from tailzone.cases.debris.impacts.box import Distance
from tailzone.cases.debris.impacts.budget import PROBABILITY_BUDGET, Budget
from tailzone.cases.debris.impacts.question import Fields, Question, find_drivers
from tailzone.estimators.core.estimate import Estimate, with_doubts
from tailzone.formats.geo.areas import Area
from tailzone.formats.geo.globe import polygons

_CROWDED = f"it has over {MOST_SMALL_PARTS} small parts, and some may be missed; give each its own feature"
_OFF_THE_EARTH_KM = 1e5  # only a fall that does not land counts as farther


@dataclass(frozen=True)
class ProtectedAreas(Question[Budget]):
    needs_scatter = True

    areas: list[Area]
    counts_lost_falls: bool  # as being in every area
    parts: list[list[Part]] = field(default_factory=list)  # of each area
    to_scatter: Floats = field(default_factory=lambda: np.eye(2))

    @cached_property
    def groups(self) -> list[list[int]]:
        return group_overlapping([area.shape for area in self.areas])

    @property
    def claim(self) -> int:
        searches = sum(map(len, self.parts)) or len(self.areas)
        overlaps = sum(len(group) > 1 for group in self.groups)
        return PROBABILITY_BUDGET * (searches + overlaps + self.counts_lost_falls)

    def plan(self, budget: Budget, to_scatter: Floats) -> Self:
        parts = [split_area(budget.box.plane, area.shape, to_scatter) for area in self.areas]
        return replace(self, parts=parts, to_scatter=to_scatter)

    def answer(self, budget: Budget) -> Fields:
        landings = [
            self._estimate(budget, area.name, parts) for area, parts in zip(self.areas, self.parts, strict=True)
        ]
        exclusive = [estimate for group in self.groups for estimate in self._separate(budget, group, landings)]
        lost = []
        if self.counts_lost_falls:
            name = "falls that do not land"
            lost.append(budget.estimate_probability(name, Distance(budget.box.plane), _OFF_THE_EARTH_KM, math.inf))
        in_any = add_exclusive(exclusive + lost)
        in_each = [add_exclusive([landing, *lost]) for landing in landings]
        if any(OUTWEIGHED in estimate.warnings for estimate in (in_any, *in_each)):
            budget.warnings.append(OUTWEIGHED)
        return _record(budget, self.areas, landings, in_each, in_any)

    def _estimate(self, budget: Budget, name: str, parts: list[Part], sharing: int = 1) -> Estimate:
        found = []
        for number, part in enumerate(parts, 1):
            depth = Depth(budget.box.plane, part.shape_deg, self.to_scatter)
            label = f"{name}, part {number}" if len(parts) > 1 else name
            estimate = budget.estimate_probability(label, depth, 0.0, -depth.of_nominal(), sharing)
            budget.record_modes(f"a fall in {label}", estimate)
            if part.crowded and estimate.status != "unreached":
                budget.warnings.append(f"{name}: {_CROWDED}")
                estimate = with_doubts(estimate, _CROWDED)
            found.append(estimate)
        return add_exclusive(found)

    def _separate(self, budget: Budget, group: list[int], landings: list[Estimate]) -> list[Estimate]:
        """Areas that overlap count as their likeliest one and the rest, so that the whole is never less than a part."""
        first = max(group, key=lambda index: landings[index].value)
        rest = polygons(shapely.union_all([self.areas[index].shape for index in group]) - self.areas[first].shape)
        if len(group) == 1 or not rest:
            return [landings[first]]
        parts = split_area(budget.box.plane, shapely.MultiPolygon(rest), self.to_scatter)
        name = f"the other areas that overlap {self.areas[first].name}"
        return [landings[first], self._estimate(budget, name, parts, len(parts))]


@dataclass(frozen=True)
class ProtectedFromPieces(Question[Budget]):
    """Pieces of one run may fall in several areas, so the probabilities of areas, and of their parts, do not add."""

    needs_scatter = True

    areas: list[Area]
    depths: list[Depth] = field(default_factory=list)  # of every part
    unions: list[list[int]] = field(default_factory=list)  # the parts of each area; and last, if they differ, of all
    crowded: list[str] = field(default_factory=list)
    planned_claim: int = PROBABILITY_BUDGET

    @property
    def claim(self) -> int:
        return self.planned_claim

    def plan(self, budget: Budget, to_scatter: Floats) -> Self:
        plane = budget.box.plane
        parts = [split_area(plane, area.shape, to_scatter) for area in self.areas]
        depths = [Depth(plane, part.shape_deg, to_scatter) for each in parts for part in each]
        unions = [each.tolist() for each in np.split(np.arange(len(depths)), np.cumsum([*map(len, parts)])[:-1])]
        unions += [list(range(len(depths)))] * (len(unions) > 1)
        crowded = [
            area.name for area, each in zip(self.areas, parts, strict=True) if any(part.crowded for part in each)
        ]
        claim = budget.claim_unions(len(depths), len(unions))
        return replace(self, depths=depths, unions=unions, crowded=crowded, planned_claim=claim)

    def answer(self, budget: Budget) -> Fields:
        names = [*(area.name for area in self.areas), "any protected area"][: len(self.unions)]
        found = budget.estimate_unions(names, self.depths, self.unions)
        for index, name in enumerate(names):
            budget.record_modes(f"a fall in {name}", found[index])
            if name in self.crowded:
                budget.warnings.append(f"{name}: {_CROWDED}")
                found[index], found[-1] = with_doubts(found[index], _CROWDED), with_doubts(found[-1], _CROWDED)
        return _record(budget, self.areas, found[: len(self.areas)], found[: len(self.areas)], found[-1])


def _record(
    budget: Budget, areas: list[Area], landings: list[Estimate], in_each: list[Estimate], in_any: Estimate
) -> Fields:
    likeliest = int(np.argmax([landing.value for landing in landings]))
    return {
        "probability": EstimateRecord.of(in_any),
        "parts": [
            PartRecord(name=area.name, probability=EstimateRecord.of(estimate))
            for area, estimate in zip(areas, in_each, strict=True)
        ],
        "areas": [record_area(area, budget.box.plane) for area in areas],
        **find_drivers(budget, landings[likeliest], f"a fall in {areas[likeliest].name}"),
    }
