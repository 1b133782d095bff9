"""What is asked of a burn."""

from dataclasses import dataclass
from datetime import datetime

MAX_LEAD_ORBITS = 200
#: No search goes beyond this change of speed.
MAX_BURN_M_S = 100.0


@dataclass(frozen=True)
class Execution:
    """Standard deviations of a burn: of its size, as a fraction, and of its direction about each axis across it."""

    size_fraction: float = 0.0
    pointing_rad: float = 0.0


@dataclass(frozen=True)
class BurnRequest:
    target: float = 1e-6
    #: With neither of these, every lead is tried.
    lead_orbits: float | None = None
    time: datetime | None = None
    along_track: bool = False
    execution: Execution = Execution()
    #: A burn to evaluate, in place of a search.
    delta_v_rtn_m_s: tuple[float, float, float] | None = None
    seed: int = 0
