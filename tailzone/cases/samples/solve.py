"""From a request to its result: read the runs, ask the question, and say what is known of both."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from tailzone.cases.samples.model import SampleFile
from tailzone.cases.samples.result import PointsResult, ValuesResult
from tailzone.cases.samples.scenario import PointsRequest, SampleRequest, ValuesRequest
from tailzone.cases.samples.tail import answer_tail
from tailzone.errors import InputError
from tailzone.estimators.extremes.tails import LARGEST_VALUE
from tailzone.formats.notes import Notes
from tailzone.formats.samples.checks import RowNote
from tailzone.formats.samples.columns import points_in, value_column
from tailzone.formats.samples.reading import read_values
from tailzone.formats.samples.stated import find_other_datum


def solve_tail(request: ValuesRequest) -> ValuesResult:
    file = SampleFile(request)
    table, grouping = file.table, file.grouping
    column = value_column(table, request.column, None if grouping is None else grouping.column)
    values, label = read_values(table, column), table.label(column)
    if np.abs(values).max() >= LARGEST_VALUE:
        raise InputError(f"{request.file}: {label} reaches {LARGEST_VALUE:g}, the limit; rescale it")
    file.inspect([column], values[:, None], series=request.by_blocks)
    if grouping is not None:
        extremes = np.full(grouping.runs, -np.inf)
        np.maximum.at(extremes, grouping.run_of, request.sign * values)
        values = request.sign * extremes
    notes = Notes()
    notes.explain("column-read", f"The values are those of {label}, and levels are in its unit")
    with _blaming_file(request):
        result = answer_tail(request, values, label)
    risk = result.quantile_risk if result.probability is None else result.probability.value
    return file.add_notes(result.with_notes(notes), risk or 0.0)


def solve_zones(request: PointsRequest) -> PointsResult:
    # Imported here, so that a tail does not wait for the geometry to load.
    from tailzone.cases.samples.ground import count_on_ground, read_ground
    from tailzone.cases.samples.placing import place_points
    from tailzone.cases.samples.zones import answer_zones

    ground, file = read_ground(request), SampleFile(request)
    run_of = None if file.grouping is None else file.grouping.run_of
    points = points_in(file.table, request.planar, request.degrees, request.unit)
    file.inspect(points.columns, points.as_written, unit=points.unit)
    if points.frame == "degrees":
        file.row_notes += [RowNote("other-datum", text) for text in find_other_datum(file.table, points.columns)]
    with _blaming_file(request):
        placed = place_points(points, request)
        result = answer_zones(request, points, placed, run_of)
        result = count_on_ground(result, ground, placed.rows, run_of)
    return file.add_notes(result.with_notes(placed.notes), min(result.list_risks()))


@contextmanager
def _blaming_file(request: SampleRequest) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{request.file}: {error}") from None
