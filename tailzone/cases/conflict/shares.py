"""Which aircraft, and which of its errors, drive the conflict of a pair."""

from dataclasses import replace

import numpy as np

from tailzone.arrays import Floats
from tailzone.cases.conflict.black_box import AXES, BlackBox
from tailzone.cases.conflict.estimator.survey import Survey
from tailzone.cases.conflict.estimator.tilting import Conflicts
from tailzone.cases.core.drivers import Drivers, drivers_of
from tailzone.estimators.core.estimate import Estimate, EventSample


def from_paths(estimate: Estimate, found: Survey, times_min: Floats, conflicts: Conflicts) -> Drivers | None:
    """An input is one error at the end of the step in which the conflict begins, over its standard deviation there.

    An error that plays no part stays a standard normal, since the time of the conflict does not depend on it.
    """
    paths = np.arange(len(conflicts.times_min))
    # At its entry an aircraft has no error yet, so a conflict then is read one step later.
    entered = np.searchsorted(
        times_min, max(found.encounter.first.entry_min, found.encounter.second.entry_min), "right"
    )
    ends = np.searchsorted(times_min, conflicts.times_min).clip(entered, len(times_min) - 1)
    columns = {}
    for flight, errors in zip((found.encounter.first, found.encounter.second), conflicts.errors, strict=True):
        ages_min = times_min[ends] - flight.entry_min
        for axis in np.flatnonzero(flight.growth):
            columns[f"{flight.name} {AXES[axis]}"] = errors[paths, ends, axis] / flight.growth[axis] / ages_min
    if not (columns and len(paths)):
        return None
    sample = EventSample(np.column_stack(list(columns.values())), np.zeros(len(paths)), conflicts.log_weights)
    names, groups = [f"{name} (σ)" for name in columns], {name: [column] for column, name in enumerate(columns)}
    drivers = drivers_of(replace(estimate, sample=sample), len(columns), names=names, groups=groups)
    if drivers is None:
        return None
    # The formula for the effect of a smaller spread needs an input of the model, and these are read off its paths.
    inputs = [driver.model_copy(update={"elasticity": None}) for driver in drivers.inputs]
    return drivers.model_copy(update={"inputs": inputs})


def from_black_box(estimate: Estimate, box: BlackBox) -> Drivers | None:
    """Where the plans have distributions: each distribution, and each error as the sum of its modes."""
    groups: dict[str, list[int]] = {}
    inputs, modes = box.inputs, box.modes
    for column, name in enumerate(inputs):
        groups.setdefault(modes.get(name, name), []).append(column)
    return drivers_of(estimate, inputs, groups=groups)
