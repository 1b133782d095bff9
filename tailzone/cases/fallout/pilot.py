"""A break-up's plain falls that answer no question: each input's effect, and where each class lands."""

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.debris.impacts.pilot import list_steps
from tailzone.cases.fallout.breakup import Pieces
from tailzone.cases.fallout.model import FallModel
from tailzone.cases.fallout.result import ClassRecord, Percentiles
from tailzone.estimators.core.budget import Budget
from tailzone.models.local_plane import LocalPlane

_PERCENTILES = (2.5, 50, 97.5)
# The classes share this fraction of the budget. Each gets from 4 to 400 falls, if that is under a tenth of it in all.
_BUDGET_FRACTION, _MIN_CLASS_FALLS, _MAX_CLASS_FALLS = 0.015, 4, 400
_POINTS_KEPT = 1_500


def drop_median_piece_km(model: FallModel, pieces: Pieces, budget: Budget) -> Floats:
    """Its impacts with each shared input one standard deviation up, and then down."""
    steps = list_steps(model.shared_inputs.dimension)
    budget.spend(len(steps))
    classes = np.full((len(steps), 1), pieces.middle_class)
    own = np.zeros((len(steps), 1, len(pieces.columns)))
    return model.to_plane_km(model.drop_pieces(model.shared_inputs.to_physical(steps), classes, own).impacts)


def drop_each_class(model: FallModel, pieces: Pieces, budget: Budget, seed: int) -> list[ClassRecord]:
    """Every fall has a run of its own."""
    rng, classes = np.random.default_rng([seed, 0, 0, 1]), pieces.debris.classes
    falls_each = int(np.clip(_BUDGET_FRACTION * budget.total / len(classes), _MIN_CLASS_FALLS, _MAX_CLASS_FALLS))
    falls_each = max(min(falls_each, budget.total // 10 // len(classes)), 1)
    class_of = np.repeat(np.arange(len(classes)), falls_each)
    budget.spend(len(class_of))
    shared = model.shared_inputs.to_physical(rng.normal(size=(len(class_of), model.shared_inputs.dimension)))
    own = rng.normal(size=(len(class_of), 1, len(pieces.columns)))
    impacts, speed_m_s, _ = model.drop_pieces(shared, class_of[:, None], own)
    start, records = LocalPlane(model.path.latitude_deg[0], model.path.longitude_deg[0]), []
    for index, fragment in enumerate(classes):
        landed = (class_of == index) & np.isfinite(impacts.latitude_deg)
        places = impacts.latitude_deg[landed], impacts.longitude_deg[landed]
        ballistic_kg_m2 = float(pieces.nominal_ballistic_kg_m2[index])
        records.append(
            ClassRecord(
                name=fragment.name,
                count=fragment.count,
                ballistic_kg_m2=ballistic_kg_m2 if np.isfinite(ballistic_kg_m2) else None,
                numbers={key: str(number) for key, number in fragment.numbers.items()},
                range_km=_find_percentiles(start.distance_km(*places)),
                time_s=_find_percentiles(impacts.time_s[landed]),
                speed_m_s=_find_percentiles(speed_m_s[landed]),
                points_km=model.plane.to_plane_km(*places)[: max(_POINTS_KEPT // len(classes), 3)].round(3).tolist(),
            )
        )
    return records


def _find_percentiles(values: Floats) -> Percentiles | None:
    return tuple(np.percentile(values, _PERCENTILES)) if np.isfinite(values).any() else None
