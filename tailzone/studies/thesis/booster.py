"""The stand-in booster of chapters 8 and 9, and the one stretch of ground on which all its figures are drawn."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import shapely
from scipy.special import ndtri
from scipy.stats import qmc

from tailzone.arrays import Floats, Ints
from tailzone.studies import built_in
from tailzone.studies.result import GridImage, Line, Panel

RISKS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
REPEATS = 50
MODEL = ("Model", "the built-in stand-in thesis-booster: six uniform inputs; impacts in km from the nominal one")

GROUND_KM = (-5.0, 27.0, -14.0, 14.0)  # west, east, south, north
STEP_KM = 0.0625

_REFERENCE_FALLS = 2**18

booster = partial(built_in.case, "thesis-booster")
booster_distance_km = built_in.MissDistance("thesis-booster")


def impacts_km(cube: Floats) -> Floats:
    """φ of equation 8.1, on the unit cube."""
    return booster().model(booster().inputs.to_physical(ndtri(cube)))


def impacts_from_pairs_km(normals: Floats) -> Floats:
    """As the thesis's AST sees the booster: each uniform is the Rayleigh distribution function of two normals (8.7)."""
    return impacts_km(-np.expm1(-np.square(normals).reshape(len(normals), -1, 2).sum(axis=2) / 2))


def true_risks(regions: Sequence[Any]) -> list[float]:
    """The probability outside each of some nested regions, smallest first, by one sample that no method has seen."""
    points, weights = _reference_sample()
    risks = []
    for region in regions:
        shapely.prepare(region)
        outside = ~shapely.intersects_xy(region, *points.T)
        points, weights = points[outside], weights[outside]
        risks.append(float(weights.sum()))
    return risks


@cache
def _reference_sample() -> tuple[Floats, Floats]:
    """Arcsine inputs crowd the corners of the cube, where the rare falls come from. No weight is above (π/2)⁶."""
    cube = np.sin(np.pi / 2 * qmc.Sobol(6, rng=0).random(_REFERENCE_FALLS)) ** 2
    return impacts_km(cube), np.prod(np.pi * np.sqrt(cube * (1 - cube)), axis=1) / _REFERENCE_FALLS


def level_map(regions: Sequence[Any]) -> Ints:
    """At each node of the ground, the number from 1 of the first of these nested regions that holds it; 0 for none."""
    west, east, south, north = GROUND_KM
    x, y = np.meshgrid(np.arange(west + STEP_KM / 2, east, STEP_KM), np.arange(south + STEP_KM / 2, north, STEP_KM))
    levels, inside = np.zeros(x.shape, np.int8), np.ones(x.shape, bool)
    for number in range(len(regions), 0, -1):
        shapely.prepare(regions[number - 1])
        inside[inside] = shapely.intersects_xy(regions[number - 1], x[inside], y[inside])
        levels[inside] = number
    return levels


def risk_name(risk: float) -> str:
    return f"{risk:g}" if risk >= 0.1 else f"{risk:.0e}".replace("e-0", "e-")


def filled(levels: Ints, extent: tuple[float, float, float, float] = GROUND_KM) -> GridImage:
    """A colour for each of the six risks."""
    return GridImage.of_classes([f"risk {risk_name(risk)}" for risk in RISKS], levels, extent)


def ground(title: str, lines: Sequence[Line] = (), raster: GridImage | None = None) -> Panel:
    extent = raster.extent if raster else GROUND_KM
    return Panel(
        title=title,
        x_label="east (km)",
        y_label="north (km)",
        lines=lines,
        raster=raster,
        equal=True,
        x_range=extent[:2],
        y_range=extent[2:],
    )
