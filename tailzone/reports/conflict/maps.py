"""The map of the traffic at one time, and the map of where risk gathers in a recording."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely import Geometry
from shapely.affinity import rotate, scale, translate

from tailzone.arrays import Floats
from tailzone.cases.conflict.result import ConflictResult, EncounterRecord, FlightRecord, SpanResult
from tailzone.models.local_plane import LocalPlane
from tailzone.reports.conflict import words
from tailzone.reports.core.document import Figure
from tailzone.reports.core.labels import position
from tailzone.reports.core.style import BLUE, GREY, INK, ORANGE, RED
from tailzone.reports.maps.layers import KM_PER_UNIT, Label, Layer, Map, Style, dots_at
from tailzone.reports.maps.layout import legend_below
from tailzone.reports.maps.printed import map_figure

_ELLIPSES = 4  # per aircraft, at even times
_ELLIPSE_RADIUS_SD = 2.448  # holds 95% of a normal distribution in the plane
_MAX_UNCROWDED = 12  # aircraft; among more, only those of the riskiest pairs get ellipses and printed names
_SHARED_LABEL_FRACTION = 0.06  # of the map's width: in a crowd, aircraft that start closer share one label
_PAIRS_MAPPED = 8
_MAIN_PLANS, _OTHER_PLANS = Style(BLUE, 1.2, size_pt=5), Style(GREY, 0.7, size_pt=5)
_SPREAD = Style(BLUE, 0.6, opacity=0.4, fill=BLUE, fill_opacity=0.12)

_PAIRS_NUMBERED = 10
_MIN_VIEWED_FRACTION = 0.01  # of the riskiest pair's probability; the view need not hold lesser pairs
_MIN_VIEW_KM = 60
_BLURS_ACROSS, _CELLS_PER_BLUR = 45, 4  # the view's width, in standard deviations of the smoothing
_DENSITY_COLOURS = ("#fdd9b4", "#fdae6b", "#f3701b", "#b83c02")
_MIN_DENSITY = 1e-300  # the levels below it would underflow
_DENSITY_AREA_KM2 = 1_000 * KM_PER_UNIT["nmi"] ** 2
_PAIR_BANDS = (
    ("under 1e-3", 0, 1e-3, Style(INK, size_pt=2.2)),
    ("1e-3 to 0.1", 1e-3, 0.1, Style(INK, 0.5, fill=ORANGE, size_pt=3.4)),
    ("0.1 or more", 0.1, np.inf, Style("white", 0.6, fill=RED, size_pt=5)),
)


def plan_view(result: ConflictResult) -> Figure:
    caption = f"The plans, with the spread of positions every {result.horizon_min / _ELLIPSES:g} min."
    if result.own_model:
        caption = "The plans."
    if result.encounters and result.encounters[0].paths:
        caption += f" The thin paths are drawn at random from those on which {result.encounters[0].name} conflict."
    if len(result.flights) > 2 and result.encounters:
        caption += " The aircraft of the riskiest pairs are darker, and the first pair is red."
    if result.laws:
        caption += " Every distribution is at its median."
    return map_figure("plan-view", caption, partial(_describe_traffic, result), legend_below(9.35))


def risk_map(result: SpanResult) -> Figure:
    caption = (
        "Where risk gathers. Each pair counts once, with its highest probability, midway between its plans when a "
        "conflict is likeliest. The shading is the sum of those probabilities per 1,000 nmi². The numbers are the "
        f"first {_PAIRS_NUMBERED} of the table."
    )
    return map_figure("risk-map", caption, partial(_describe_recording, result), legend_below(9.2))


def _describe_traffic(result: ConflictResult) -> Map:
    """In the plane in which the aircraft were flown, so that distances on it are the model's."""
    at_risk = {name for encounter in result.encounters for name in encounter.aircraft}
    main = [flight for flight in result.flights if flight.name in at_risk]
    others = [flight for flight in result.flights if flight.name not in at_risk]
    crowded = len(result.flights) > _MAX_UNCROWDED
    named = main if crowded else result.flights
    labels = _name_labels(result, named, crowded=crowded)
    layers = [
        # The errors that the ellipses show are those of the built-in model.
        _spread_layer([] if result.own_model else named, result.horizon_min),
        _plans_layer("Other plans" if main else "Plans, from their start", others, _OTHER_PLANS, labels),
        _plans_layer("Plans, from their start", main, _MAIN_PLANS, labels),
        *_pair_layers(result),
        *(_path_layers(result.encounters[0]) if result.encounters else []),
    ]
    subject = shapely.GeometryCollection(list(map(_track, result.flights))).envelope.buffer(result.closer_than_nmi)
    origin = "" if result.origin_deg is None else f" of {position(*result.origin_deg, 2)}"
    return Map(layers, subject, axes=(f"East{origin} (nmi)", "North (nmi)"))


def _plans_layer(name: str, flights: Sequence[FlightRecord], style: Style, labels: dict[str, Label]) -> Layer:
    starts = dots_at([flight.track_nmi[0] for flight in flights])
    shape = shapely.GeometryCollection([*map(_track, flights), starts])
    return Layer(name, shape, style, labels=[labels[flight.name] for flight in flights])


def _name_labels(result: ConflictResult, printed: Sequence[FlightRecord], *, crowded: bool) -> dict[str, Label]:
    """Each aircraft's name, on the side of its start away from its track. In print, neighbours share one label."""
    with_levels = len(set(map(words.levels, result.flights))) > 1
    width_nmi = np.ptp(np.concatenate([flight.track_nmi for flight in result.flights]), axis=0).max()
    near_nmi = _SHARED_LABEL_FRACTION * width_nmi if crowded else 0.0
    lines: dict[str, list[str]] = {}
    bearers: list[FlightRecord] = []
    for flight in printed:
        near = (other for other in bearers if math.dist(other.track_nmi[0], flight.track_nmi[0]) <= near_nmi)
        bearer = next(near, flight)
        if bearer is flight:
            bearers.append(flight)
        level = words.levels(flight) if with_levels else ""
        lines.setdefault(bearer.name, []).append(f"{words.short_name(flight.name)} {level}".strip())
    labels = {}
    for flight in result.flights:
        east, north = np.subtract(flight.track_nmi[:2][-1], flight.track_nmi[0])
        text = "\n".join(lines.get(flight.name, []))
        labels[flight.name] = Label(
            flight.name, flight.track_nmi[0], "below" if north > 0.3 * abs(east) else "above", in_print=text
        )
    return labels


def _spread_layer(flights: Sequence[FlightRecord], horizon_min: float) -> Layer:
    times_min = np.linspace(0, horizon_min, _ELLIPSES + 1)[1:]
    ellipses = [
        _ellipse(flight, time_min)
        for flight in flights
        for time_min in times_min
        if flight.times_min[0] < time_min <= flight.times_min[-1]
    ]
    return Layer("95% of positions", shapely.GeometryCollection(ellipses), _SPREAD)


def _ellipse(flight: FlightRecord, time_min: float) -> Geometry:
    after = int(np.searchsorted(flight.times_min, time_min))
    east, north = np.subtract(flight.track_nmi[after], flight.track_nmi[after - 1])
    circle = shapely.Point(0, 0).buffer(_ELLIPSE_RADIUS_SD * (time_min - flight.times_min[0]))
    level = scale(circle, flight.along_track_nmi_per_min, flight.cross_track_nmi_per_min)
    turned = rotate(level, math.atan2(north, east), use_radians=True)
    return translate(turned, *_place_at(time_min, flight.times_min, flight.track_nmi))


def _pair_layers(result: ConflictResult) -> list[Layer]:
    """Each of the riskiest pairs where it is closest, with the minimum round the first aircraft."""
    flights = words.flights_by_name(result)
    layers = []
    for rank, approach in enumerate(result.approaches[:_PAIRS_MAPPED]):
        if pair := words.flights_of(approach.name, flights):
            closest = [shapely.Point(_place_at(approach.time_min, each.times_min, each.track_nmi)) for each in pair]
            minimum = closest[0].buffer(result.closer_than_nmi).exterior
            tracks = map(_track, pair) if len(flights) > 2 else []
            shape = shapely.GeometryCollection([*tracks, *closest, minimum])
            name = f"{approach.name}, with the minimum where closest"
            layers.append(Layer(name, shape, Style(RED), shown=rank == 0))
    return layers


def _path_layers(encounter: EncounterRecord) -> list[Layer]:
    """Each path up to its conflict."""
    times_min = np.array(encounter.times_min)
    paths, ends = [], []
    for path in encounter.paths:
        for flown in (path.first_nmi, path.second_nmi):
            ends.append(_place_at(path.conflict_min, times_min, flown))
            paths.append(np.vstack([np.array(flown)[times_min < path.conflict_min], ends[-1]]))
    lines = shapely.MultiLineString([path for path in paths if len(path) > 1])
    return [
        Layer("Typical paths to a conflict", lines, Style(ORANGE, 0.7)),
        Layer("At the conflict", dots_at(ends), Style(INK, marker="x", size_pt=3.5)),
    ]


def _track(flight: FlightRecord) -> Geometry:
    return shapely.LineString(flight.track_nmi) if len(flight.track_nmi) > 1 else shapely.Point(flight.track_nmi[0])


def _place_at(time_min: float, times_min: ArrayLike, points: ArrayLike) -> list[float]:
    return [float(np.interp(time_min, np.asarray(times_min), axis)) for axis in np.transpose(points)]


def _describe_recording(result: SpanResult) -> Map:
    places_deg = np.array([(each.latitude_deg, each.longitude_deg) for each in result.encounters])
    probabilities = np.array([each.probability.size for each in result.encounters])
    viewed = probabilities >= _MIN_VIEWED_FRACTION * probabilities.max()
    viewed[:_PAIRS_NUMBERED] = True
    tracks_deg = [np.array(track) for track in result.tracks_deg if len(track) > 1]
    plane = LocalPlane.about(*np.concatenate([places_deg[viewed], *tracks_deg]).T)
    places_km = plane.to_plane_km(*places_deg.T)
    tracks_km = [plane.to_plane_km(*track.T) for track in tracks_deg]
    bounds = dots_at(np.vstack([places_km[viewed], *tracks_km])).envelope
    subject = (bounds | bounds.centroid.buffer(_MIN_VIEW_KM / 2)).envelope
    layers = [
        *_density_layers(places_km, probabilities, subject),
        Layer("Recorded tracks", shapely.MultiLineString(tracks_km), Style(BLUE, 0.3, opacity=0.4)),
    ]
    for name, low, high, style in _PAIR_BANDS:
        ranks = np.flatnonzero((low <= probabilities) & (probabilities < high))
        labels = [_rank_label(rank + 1, result.encounters[rank].name, places_km[rank]) for rank in ranks.tolist()]
        shown = bool(low > 0 or viewed[ranks].any())
        layers.append(Layer(f"Pairs at {name}", dots_at(places_km[ranks]), style, labels=labels, shown=shown))
    return Map(layers, subject, plane, scale_unit="nmi")


def _rank_label(rank: int, pair: str, place_km: Floats) -> Label:
    number = str(rank) if rank <= _PAIRS_NUMBERED else ""
    return Label(f"{rank}. {pair}", place_km, "above" if rank % 2 else "below", bold=True, in_print=number)


def _density_layers(places_km: Floats, probabilities: Floats, subject_km: Geometry) -> list[Layer]:
    """Where the smoothed sum of the probabilities passes each of a few levels, a half decade apart."""
    import contourpy
    from scipy.ndimage import gaussian_filter

    left, bottom, right, top = subject_km.bounds
    blur_km = max(right - left, 1.6 * (top - bottom)) / _BLURS_ACROSS
    cell_km, margin_km = blur_km / _CELLS_PER_BLUR, 4 * blur_km
    east_km = np.arange(left - margin_km, right + margin_km, cell_km)
    north_km = np.arange(bottom - margin_km, top + margin_km, cell_km)
    sums, _, _ = np.histogram2d(places_km[:, 1], places_km[:, 0], (north_km, east_km), weights=probabilities)
    density = gaussian_filter(sums, _CELLS_PER_BLUR, mode="constant") * _DENSITY_AREA_KM2 / cell_km**2
    if not density.max() > _MIN_DENSITY:
        return []
    decade = math.floor(math.log10(density.max()))
    round_levels = [digit * 10.0**power for power in range(decade - 2, decade + 1) for digit in (1, 3)]
    levels = [level for level in round_levels if level < density.max()][-len(_DENSITY_COLOURS) :]
    middles_km = east_km[1:] - cell_km / 2, north_km[1:] - cell_km / 2
    contours = contourpy.contour_generator(*middles_km, density, fill_type=contourpy.FillType.OuterOffset)
    layers = []
    for level, colour in zip(levels, _DENSITY_COLOURS, strict=True):
        parts = [np.split(points, starts[1:-1]) for points, starts in zip(*contours.filled(level, np.inf), strict=True)]
        shape = shapely.MultiPolygon([shapely.Polygon(shell, holes) for shell, *holes in parts])
        layers.append(Layer(f"Over {level:.1g} per 1,000 nmi²", shape, Style(colour, 0.3, fill=colour)))
    return layers
