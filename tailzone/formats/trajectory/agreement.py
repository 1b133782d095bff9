"""Whether a table's velocities are those of its positions, and if not, why."""

from typing import NamedTuple

import numpy as np

from tailzone.arrays import Floats
from tailzone.formats.table.units import FLIGHT_SPEEDS
from tailzone.models.fall.forces import SPIN_RAD_S
from tailzone.models.fall.trajectory import Trajectory, interpolate
from tailzone.models.geodesy import from_local, local_axes, to_geodetic, to_local

# Stretches of the flight are compared, not rows, so that rounded positions do no harm.
_STRETCHES = 12
# Telemetry read off a webcast stays within these.
_TOLERATED_FRACTION = 0.05
_TOLERATED_M_S = 15.0
# A cause is named if undoing it leaves this fraction of the gap, and the gap is more than rounding.
_EXPLAINED = 0.25
_ROUNDING_M_S = 2.0


class Disagreement(NamedTuple):
    row: int  # where the worst stretch starts
    gap_m_s: float
    cause: str | None  # with its fix


def ground_velocity_m_s(position_m: Floats) -> Floats:
    """The inertial velocity of points that turn with the Earth."""
    return np.cross([0.0, 0.0, SPIN_RAD_S], position_m)


def find_disagreement(flight: Trajectory) -> Disagreement | None:
    ends = np.unique(np.searchsorted(flight.time_s, np.linspace(*flight.span_s, _STRETCHES + 1)))
    duration_s = np.diff(flight.time_s[ends])[:, None]
    moved_m_s = np.diff(flight.position_m[ends], axis=0) / duration_s

    def measure_gaps(velocity_m_s: Floats) -> Floats:
        flown_m = interpolate(flight.time_s, velocity_m_s).antiderivative()(flight.time_s[ends])
        return np.asarray(np.linalg.norm(np.diff(flown_m, axis=0) / duration_s - moved_m_s, axis=1))

    gaps_m_s = measure_gaps(flight.velocity_m_s)
    excess = gaps_m_s / (_TOLERATED_M_S + _TOLERATED_FRACTION * np.linalg.norm(moved_m_s, axis=1))
    worst = int(np.argmax(excess))
    left_m_s = {cause: measure_gaps(velocity).mean() for cause, velocity in _undo_usual_errors(flight).items()}
    cause = min(left_m_s, key=lambda cause: left_m_s[cause])
    is_explained = gaps_m_s.mean() > _ROUNDING_M_S and left_m_s[cause] < _EXPLAINED * gaps_m_s.mean()
    if not is_explained and excess[worst] <= 1:
        return None
    return Disagreement(int(ends[worst]), float(gaps_m_s[worst]), cause if is_explained else None)


def _undo_usual_errors(flight: Trajectory) -> dict[str, Floats]:
    """The velocities as they would be without each of the usual input errors."""
    velocity, spin = flight.velocity_m_s, ground_velocity_m_s(flight.position_m)
    axes = local_axes(*to_geodetic(flight.position_m)[:2])
    local = to_local(axes, velocity)
    corrected = {
        'they look inertial: add velocities = "inertial" beside the file': velocity - spin,
        "they look relative to the Earth and the positions do not, or they were called inertial and are not: "
        "give both relative to the rotating Earth": velocity + spin,
        "up and down look swapped: name the column velocity_down_m_s or velocity_up_m_s, as it is": from_local(
            axes, local * [1, 1, -1]
        ),
        "east and north look swapped: rename the two columns": from_local(axes, local[:, [1, 0, 2]]),
        "they look like north, east and down: rename the columns": from_local(axes, local[:, [1, 0, 2]] * [1, 1, -1]),
    }
    for unit in dict.fromkeys(FLIGHT_SPEEDS.values()):
        if unit.factor != 1:
            corrected[f"they look like {unit.name}: put that unit in their titles"] = velocity * unit.factor
            corrected[f"they look like m/s, not {unit.name}: correct their titles"] = velocity / unit.factor
    return corrected
