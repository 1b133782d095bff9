"""The layers of a map of zones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import shapely
from shapely import Geometry

from tailzone.arrays import Floats
from tailzone.cases.core.zone_records import ZonedResult, ZoneRecord
from tailzone.reports.core import numbers
from tailzone.reports.core.style import BLUE, GREEN, INK, RED
from tailzone.reports.maps.layers import Label, Layer, Style, dots_at, line_through
from tailzone.reports.zones.words import area_text, unverified_mark, widest_first

_ZONE = Style("#7a3b08", 0.6)
_UNVERIFIED_ZONE = Style(RED, 0.9, (3.7, 1.6), hatch="//")
_OUTCOMES = Style(INK, opacity=0.65, size_pt=1)
_CURVES = (Style(BLUE, dashes=(5, 2)), Style(INK, dashes=(1, 1.3)), Style(GREEN, dashes=(6.4, 1.6, 1, 1.6)))
_TRACK = Style(BLUE, 0.9)
_PAD = Style("white", 0.6, fill=BLUE, marker="^", size_pt=7)
_NOMINAL = Style(INK, 0.7, fill="white", marker="P", size_pt=6)
_OUTCOMES_SHOWN = 500


@dataclass(frozen=True)
class Overlay:
    """What a kind adds to its zones. Shapes are in the zones' plane."""

    nominal: str = ""  # the name of the plane's origin, to mark it
    points: str = "Typical outcomes"  # the name of the result's own points
    track_km: Floats | None = None
    pad_km: tuple[str, Floats] | None = None  # the name and place of the flight's start
    curves_km: Sequence[tuple[str, Geometry]] = ()  # outlines to set beside the zones, each in dashes of its own
    areas: Callable[[], Sequence[Layer]] = tuple  # made only when a map is drawn, as there may be thousands
    layers: Sequence[Layer] = ()  # any others


def zone_layers(result: ZonedResult, overlay: Overlay) -> list[Layer]:
    layers = [_zone_layer(result, zone, colour) for zone, colour in widest_first(result)]
    layers += overlay.areas()
    first, others = result.typical_points[:_OUTCOMES_SHOWN], result.typical_points[_OUTCOMES_SHOWN:]
    layers.append(Layer(f"{overlay.points} ({len(first)})", dots_at(first), _OUTCOMES))
    layers.append(Layer(f"{overlay.points} ({len(others):,} more)", dots_at(others), _OUTCOMES, shown=False))
    layers += overlay.layers
    layers += [Layer(name, shape, style) for (name, shape), style in zip(overlay.curves_km, cycle(_CURVES))]
    if overlay.track_km is not None:
        layers.append(Layer("Ground track", line_through(overlay.track_km), _TRACK, "track"))
    if overlay.nominal:
        layers.append(Layer(overlay.nominal, shapely.Point(0, 0), _NOMINAL))
    if overlay.pad_km:
        name, place_km = overlay.pad_km
        layers.append(Layer(name, shapely.Point(place_km), _PAD, "start", [Label(name, place_km, in_print="")]))
    return layers


def _zone_layer(result: ZonedResult, zone: ZoneRecord, colour: str) -> Layer:
    size = area_text(result, zone.area) if zone.verified else unverified_mark(zone)
    style = replace(_ZONE if zone.verified else _UNVERIFIED_ZONE, fill=colour)
    return Layer(f"Risk {numbers.risk(zone.risk)}: {size}", zone.polygon, style, "zone")
