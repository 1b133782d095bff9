"""The probability of a fall in each protected area, and in any."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import shapely

from tailzone.cases.core.result import EstimateRecord, PartRecord
from tailzone.cases.debris.impacts.areas import (
    MAX_SMALL_PARTS,
    OUTWEIGHED,
    Depth,
    SearchedParts,
    add_exclusive,
    group_overlapping,
    is_outweighed,
    record_area,
    split_area,
)
from tailzone.cases.debris.impacts.model import DistanceFromOrigin
from tailzone.cases.debris.impacts.questions import ImpactQuestion
from tailzone.cases.debris.impacts.result import GroundAnswer
from tailzone.cases.debris.impacts.searches import RUNS_PER_PROBABILITY, BlackBoxSearches
from tailzone.estimators.core.estimate import Estimate, with_doubts
from tailzone.formats.geo.areas import Area
from tailzone.formats.geo.globe import polygons
from tailzone.models.local_plane import LocalPlane

_CROWDED = f"it has over {MAX_SMALL_PARTS} small parts, and some may be missed; give each its own feature"
_OFF_THE_EARTH_KM = 1e5  # only a fall that does not land counts as farther


@dataclass(frozen=True)
class ProtectedAreas(ImpactQuestion):
    needs_scatter = True

    areas: list[Area]
    counts_lost_falls: bool  # as being in every area
    parts: list[list[SearchedParts]] = field(default_factory=list)  # of each area

    @cached_property
    def groups(self) -> list[list[int]]:
        return group_overlapping([area.shape for area in self.areas])

    @property
    def runs(self) -> int:
        searches = sum(map(len, self.parts)) or len(self.areas)
        searches += sum(len(group) > 1 for group in self.groups)
        if self.counts_lost_falls:
            searches += 1
        return RUNS_PER_PROBABILITY * searches

    def fit_to_scatter(self, plane: LocalPlane) -> Self:
        return replace(self, parts=[split_area(plane, area.shape, self.scatter) for area in self.areas])

    def search(self, searches: BlackBoxSearches) -> GroundAnswer:
        landings = [
            self._estimate(searches, area.name, parts) for area, parts in zip(self.areas, self.parts, strict=True)
        ]
        exclusive = [estimate for group in self.groups for estimate in self._separate(searches, group, landings)]
        lost = []
        if self.counts_lost_falls:
            distance = DistanceFromOrigin(searches.model.plane)
            lost.append(searches.estimate_probability("falls that do not land", distance, _OFF_THE_EARTH_KM, math.inf))
        in_any = _add(searches, exclusive + lost)
        in_each = [_add(searches, [landing, *lost]) for landing in landings]
        return _record(searches, self.areas, landings, in_each, in_any)

    def _estimate(
        self, searches: BlackBoxSearches, name: str, parts: list[SearchedParts], sharing: int = 1
    ) -> Estimate:
        found = []
        for number, part in enumerate(parts, 1):
            depth = Depth(searches.model.plane, part.shape_deg, self.scatter.to_round)
            label = f"{name}, part {number}" if len(parts) > 1 else name
            estimate = searches.estimate_probability(label, depth, 0.0, -depth.of_nominal(), sharing)
            searches.record_modes(f"a fall in {label}", estimate)
            if part.crowded and estimate.status != "unreached":
                searches.notes.warn("crowded-area", f"{name}: {_CROWDED}")
                estimate = with_doubts(estimate, _CROWDED)
            found.append(estimate)
        return _add(searches, found)

    def _separate(self, searches: BlackBoxSearches, group: list[int], landings: list[Estimate]) -> list[Estimate]:
        """Areas that overlap count as their likeliest one and the rest, so that the whole is never less than a part."""
        first = max(group, key=lambda index: landings[index].value)
        rest = polygons(shapely.union_all([self.areas[index].shape for index in group]) - self.areas[first].shape)
        if len(group) == 1 or not rest:
            return [landings[first]]
        parts = split_area(searches.model.plane, shapely.MultiPolygon(rest), self.scatter)
        name = f"the other areas that overlap {self.areas[first].name}"
        return [landings[first], self._estimate(searches, name, parts, len(parts))]


@dataclass(frozen=True)
class ProtectedFromPieces(ImpactQuestion):
    """Pieces of one run may fall in several areas, so the probabilities of areas, and of their parts, do not add."""

    needs_scatter = True

    areas: list[Area]
    depths: list[Depth] = field(default_factory=list)  # of every part
    unions: list[list[int]] = field(default_factory=list)  # the parts of each area; and last, if they differ, of all
    crowded: list[str] = field(default_factory=list)

    @property
    def runs(self) -> int:
        return self.searches_type.count_union_runs(len(self.depths) or 1, len(self.unions) or 1)

    def fit_to_scatter(self, plane: LocalPlane) -> Self:
        depths: list[Depth] = []
        unions, crowded = [], []
        for area in self.areas:
            parts = split_area(plane, area.shape, self.scatter)
            unions.append(list(range(len(depths), len(depths) + len(parts))))
            depths += [Depth(plane, part.shape_deg, self.scatter.to_round) for part in parts]
            if any(part.crowded for part in parts):
                crowded.append(area.name)
        if len(unions) > 1:
            unions.append(list(range(len(depths))))
        return replace(self, depths=depths, unions=unions, crowded=crowded)

    def search(self, searches: BlackBoxSearches) -> GroundAnswer:
        names = [*(area.name for area in self.areas), "any protected area"][: len(self.unions)]
        found = searches.estimate_unions(names, self.depths, self.unions)
        for index, name in enumerate(names):
            searches.record_modes(f"a fall in {name}", found[index])
            if name in self.crowded:
                searches.notes.warn("crowded-area", f"{name}: {_CROWDED}")
                found[index] = with_doubts(found[index], _CROWDED)
                found[-1] = with_doubts(found[-1], _CROWDED)
        in_each = found[: len(self.areas)]
        return _record(searches, self.areas, in_each, in_each, found[-1])


def _add(searches: BlackBoxSearches, exclusive: list[Estimate]) -> Estimate:
    if is_outweighed(exclusive):
        searches.notes.warn("unreached-part", OUTWEIGHED)
    return add_exclusive(exclusive)


def _record(
    searches: BlackBoxSearches, areas: list[Area], landings: list[Estimate], in_each: list[Estimate], in_any: Estimate
) -> GroundAnswer:
    likeliest = int(np.argmax([landing.value for landing in landings]))
    searches.record_drivers(f"a fall in {areas[likeliest].name}", landings[likeliest])
    return GroundAnswer(
        probability=EstimateRecord.of(in_any),
        parts=[
            PartRecord(name=area.name, probability=EstimateRecord.of(estimate))
            for area, estimate in zip(areas, in_each, strict=True)
        ],
        areas=[record_area(area, searches.model.plane) for area in areas],
        **searches.summarise(),
    )
