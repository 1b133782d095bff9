"""Test problems with exact answers, on which `tailzone compare` shows each method's bias."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailzone.arrays import Floats

ZONE_RISK = 1e-6
_SHEAR = np.array([[3.0, 0.9], [0.5, 0.6]])


@dataclass(frozen=True)
class Problem:
    """A model of standard normal inputs, the question put to it, and its answer: for a zone, the least area."""

    title: str
    model: Callable[[Floats], Floats]
    inputs: int
    question: str  # "probability", "quantile" or "zones"
    asked: dict[str, Any]
    truth: Callable[[], float]


def _plane(x: Floats) -> Floats:
    return x.sum(axis=1) / math.sqrt(x.shape[1])


def _norm(x: Floats) -> Floats:
    return np.linalg.norm(x, axis=1)


def _four_branches(x: Floats) -> Floats:
    gap = x[:, 0] - x[:, 1]
    return 10 - np.minimum(3 + 0.1 * gap**2 - np.abs(_plane(x)), 7 / math.sqrt(2) - np.abs(gap))


def _cone(x: Floats) -> Floats:
    return np.abs(x[:, 0]) / _norm(x)


def _sheared(x: Floats) -> Floats:
    return x[:, :2] @ _SHEAR


def _beyond(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


def _four_branches_beyond(threshold: float) -> float:
    """Along the diagonals the event is two strips and, between them, two parabolas."""
    from scipy.integrate import quad

    edge = (threshold - 10 + 7 / math.sqrt(2)) / math.sqrt(2)
    between = quad(lambda s: math.exp(-(s**2) / 2) * _beyond(threshold - 7 + 0.2 * s**2), -edge, edge, epsabs=0)[0]
    return 2 * _beyond(edge) + 2 * between / math.sqrt(2 * math.pi)


def _norm_beyond(radius: float, inputs: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(inputs, radius**2))


def _cone_beyond(cosine: float, inputs: int) -> float:
    from scipy.special import betaincc

    return float(betaincc(0.5, (inputs - 1) / 2, cosine**2))


PROBLEMS = {
    "plane": Problem("A plane in 10 inputs", _plane, 10, "probability", {"above": 5}, lambda: _beyond(5)),
    "plane-100": Problem("A plane in 100 inputs", _plane, 100, "probability", {"above": 5}, lambda: _beyond(5)),
    "norm-2": Problem("The norm of 2 inputs", _norm, 2, "probability", {"above": 4.8}, lambda: _norm_beyond(4.8, 2)),
    "norm-20": Problem(
        "The norm of 20 inputs", _norm, 20, "probability", {"above": 7.7}, lambda: _norm_beyond(7.7, 20)
    ),
    "four-branch": Problem(
        "The four-branch system", _four_branches, 2, "probability", {"above": 12}, lambda: _four_branches_beyond(12)
    ),
    "double-cone": Problem(
        "A double cone in 20 inputs", _cone, 20, "probability", {"above": 0.95}, lambda: _cone_beyond(0.95, 20)
    ),
    "norm-quantile": Problem(
        "A quantile of the norm of 2 inputs", _norm, 2, "quantile", {"risk": 1e-5}, lambda: math.sqrt(2 * math.log(1e5))
    ),
    "ellipse": Problem(
        "The zone of a Gaussian cloud",
        _sheared,
        6,
        "zones",
        {"risks": [ZONE_RISK]},
        lambda: -2 * math.pi * math.log(ZONE_RISK) * abs(float(np.linalg.det(_SHEAR))),
    ),
}
