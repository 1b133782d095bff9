"""What the orbit data messages of CCSDS 502.0-B-3 share: frames, time systems, states and covariances."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.formats.space.fields import STATE_KEYS, CcsdsSection
from tailzone.models.orbits.frames import FRAME_NAMES, TIME_SYSTEMS, Axes, Frame, to_utc

LOWER = np.tril_indices(6)
RTN_NAMES = ("RTN", "RSW", "RIC", "UVW", "QSW")
_COVARIANCE_KEYS = [f"C{STATE_KEYS[row]}_{STATE_KEYS[column]}" for row, column in zip(*LOWER, strict=True)]


class Covariance(NamedTuple):
    """In metres and seconds."""

    time: datetime
    axes: Axes
    matrix: Floats


@dataclass(frozen=True)
class Block:
    """States that may be interpolated together, in metres and seconds, at times in UTC."""

    frame: Frame
    #: Set where a frame of date is frozen at one time.
    frame_epoch: datetime | None
    times: list[datetime]
    states: Floats
    #: The part that may be used.
    start: datetime
    stop: datetime
    covariances: list[Covariance]


@dataclass(frozen=True)
class OrbitFile:
    """An ephemeris, or the one state of an orbit parameter message."""

    source: str
    form: str
    name: str
    identity: str
    time_system: str
    blocks: list[Block]
    #: When each burn that an orbit parameter message lists begins and ends.
    burns: tuple[tuple[datetime, datetime], ...] = ()

    @property
    def is_earth_fixed(self) -> bool:
        return any(block.frame == "ITRF" for block in self.blocks)


def find_frame(label: str) -> Frame | None:
    """The realisations of ITRF differ by centimetres."""
    return FRAME_NAMES.get(re.sub(r"(?<=^ITRF)[-_ ]?\d+$", "", label.strip().upper()))


def read_frame(section: CcsdsSection) -> Frame:
    for key in ("CENTER_NAME", "ORBIT_CENTER"):
        if section.text(key).upper() not in ("", "EARTH"):
            raise section.problem(key, "is not EARTH; only orbits about the Earth are modelled")
    label = section.require("REF_FRAME").value.upper()
    if frame := find_frame(label):
        return frame
    raise section.problem("REF_FRAME", f"is {label[:40]!r}; convert the state to EME2000, GCRF or ITRF")


def read_frame_epoch(section: CcsdsSection, frame: Frame) -> datetime | None:
    frozen = frame in ("TEME", "TOD", "MOD") and section.find("REF_FRAME_EPOCH")
    return section.time("REF_FRAME_EPOCH") if frozen else None


def read_time_system(section: CcsdsSection) -> str:
    system = section.require("TIME_SYSTEM").value.upper()
    if system not in TIME_SYSTEMS:
        raise section.problem("TIME_SYSTEM", f"is {system[:20]!r}; convert the times to {', '.join(TIME_SYSTEMS)}")
    return system


def read_axes(section: CcsdsSection, frame: Frame) -> Axes:
    """Of a covariance. They are the states' frame unless given."""
    label = section.text("COV_REF_FRAME").upper()
    local = label.removesuffix("_INERTIAL")
    if local in RTN_NAMES or local == "TNW":
        return "TNW" if local == "TNW" else "RTN"
    if axes := (find_frame(label) if label else frame):
        return axes
    raise section.problem("COV_REF_FRAME", f"is {label[:40]!r}; give the covariance in RTN, TNW or the states' frame")


def read_covariance(section: CcsdsSection, frame: Frame, time_system: str) -> Covariance | None:
    """From the keys CX_X to CZ_DOT_Z_DOT, which come all or none."""
    if not any(section.find(key) for key in _COVARIANCE_KEYS):
        return None
    matrix = from_lower_km2([section.length(key, "km") for key in _COVARIANCE_KEYS])
    return Covariance(to_utc([section.time("EPOCH")], time_system)[0], read_axes(section, frame), matrix)


def from_lower_km2(values: list[float]) -> Floats:
    matrix = np.zeros((6, 6))
    matrix[LOWER] = matrix.T[LOWER] = 1e6 * np.array(values)
    return matrix
