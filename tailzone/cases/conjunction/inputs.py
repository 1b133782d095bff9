"""A conjunction's random inputs as a user sees them, and the model that takes them.

Each object has six columns: its errors of position and velocity at its epoch, on its radial, along-track and
cross-track axes. Any distributions of the scenario follow. Under every column lies the standard normal that the
encounter itself takes, so a general method and the structured one sample the same space.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.conjunction.model import Conjunction
from tailzone.cases.conjunction.objects import SpaceObject
from tailzone.cases.conjunction.scenario import ObjectSection
from tailzone.cases.core.distributions import Distribution, Numbers
from tailzone.estimators.core.inputs import InputSpace, as_space
from tailzone.estimators.core.marginals import Marginal
from tailzone.models.orbits import elements
from tailzone.models.orbits.encounter import INPUTS, Encounter
from tailzone.models.orbits.ephemeris import EphemerisBody

_ERROR_NAMES = [f"{axis}_{unit}" for unit in ("m", "m_s") for axis in ("radial", "along_track", "cross_track")]
_ROUNDING = 1e-12


def build_inputs(conjunction: Conjunction) -> InputSpace:
    distributions = conjunction.numbers.inputs
    names: list[str] = []
    marginals: list[Marginal] = []
    root = np.eye(INPUTS + len(distributions))
    for index, (section, one) in enumerate(zip(conjunction.scenario.object, conjunction.objects, strict=True)):
        if _has_physical_errors(section, one):
            columns = slice(6 * index, 6 * index + 6)
            sds, root[columns, columns] = _split_factor(one.rtn_factor)
            own_names = _ERROR_NAMES
        else:
            sds = np.ones(6)
            own_names = [f"{part}_{axis}_sigmas" for part in ("position", "velocity") for axis in (1, 2, 3)]
        names += [f"object[{index + 1}].{name}" for name in own_names]
        marginals += [Marginal.normal(0.0, float(sd)) for sd in sds]
    if distributions:
        names += distributions
        marginals += as_space(distributions).marginals
    return InputSpace(names, marginals, None if np.array_equal(root, np.eye(len(root))) else root)


@dataclass(frozen=True)
class LeastDistance:
    """From rows of the inputs to the least distance in the window, in metres. The radius plays no part."""

    #: Its bodies take the first twelve columns as they are.
    encounter: Encounter
    numbers: Numbers

    @classmethod
    def of(cls, conjunction: Conjunction) -> LeastDistance:
        bodies = []
        for section, one in zip(conjunction.scenario.object, conjunction.objects, strict=True):
            rtn_axes = elements.on_states(elements.rtn_axes(one.body.state))
            bodies.append(one.body.with_factor(rtn_axes) if _has_physical_errors(section, one) else one.body)
        return cls(replace(conjunction.encounter, first=bodies[0], second=bodies[1]), conjunction.numbers)

    def __call__(self, x: Floats) -> Floats:
        # A body has the median of each standard deviation, so a row with another one has its error scaled.
        sds = self.numbers.expand(x[:, INPUTS:])[:, :INPUTS]
        median_sds = self.numbers.medians[:INPUTS]
        ratios = np.divide(sds, median_sds, out=np.ones_like(sds), where=median_sds > 0)
        return self.encounter(x[:, :INPUTS] * ratios)


def _has_physical_errors(section: ObjectSection, one: SpaceObject) -> bool:
    """No one length goes with a standard normal if its standard deviation is random, or differs from pass to pass."""
    if isinstance(one.body, EphemerisBody) and len(one.body.anchors) > 1:
        return False
    return not any(isinstance(sd, Distribution) for sd in section.standard_deviations)


def _split_factor(factor: Floats) -> tuple[Floats, Floats]:
    """The standard deviations, and the root of the correlation, whose product is this square root of a covariance."""
    sds = np.linalg.norm(factor, axis=1)
    largest = np.repeat([sds[:3].max(), sds[3:].max()], 3)
    varies = sds > _ROUNDING * largest
    root = np.eye(6)
    root[varies] = factor[varies] / sds[varies, None]
    if np.allclose(root, np.eye(6), rtol=0, atol=_ROUNDING):
        root = np.eye(6)
    else:
        # An error that is always zero takes a direction that the others leave unused, so it seems to drive nothing.
        root[~varies] = np.linalg.svd(root[varies])[2][varies.sum() :]
    return np.where(varies, sds, 0.0), root
