import math
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import tailzone as tz
from tailzone.estimators.core.simulator import simulating
from tailzone.estimators.execution.workers import executor_for

POINTS = np.random.default_rng(0).normal(size=(500, 3))
BAD = POINTS[:, 0] > 2


class AtOnce(Executor):
    def submit(self, fn, /, *args):
        future = Future()
        future.set_result(fn(*args))
        return future


@pytest.fixture(params=["here", "threads", "at once", "journal"])
def way(request, tmp_path):
    with ThreadPoolExecutor(3) as threads:
        yield {
            "executor": {"threads": threads, "at once": AtOnce()}.get(request.param),
            "journal": tmp_path / "journal" if request.param == "journal" else None,
        }


def outputs_of(model, way, on_failure="raise", outputs=1, points=POINTS):
    with simulating(model, 3, outputs=outputs, budget=len(points), on_failure=on_failure, **way) as simulator:
        return simulator(points), simulator


def raises_beyond_two(x):
    if (x[:, 0] > 2).any():
        raise ValueError("off the\nchart")
    return x[:, 0]


def nan_beyond_two(x):
    return np.where(x[:, 0] > 2, np.nan, x[:, 0])


def masked_beyond_two(x):
    return np.ma.masked_greater(x[:, 0], 2)


def exits_beyond_two(row):
    if row[0] > 2:
        raise SystemExit(3)
    return row[0]


FAILING = [raises_beyond_two, nan_beyond_two, masked_beyond_two, tz.per_sample(exits_beyond_two)]


@pytest.mark.parametrize("model", FAILING)
def test_a_failure_names_the_first_row_that_fails(model, way):
    with pytest.raises(tz.ModelError, match=f"x1={POINTS[BAD][0, 0]}") as caught:
        outputs_of(model, way)
    assert np.array_equal(caught.value.row, POINTS[BAD][0])


def test_the_models_own_exception_is_quoted_and_chained(way):
    with pytest.raises(tz.ModelError, match=r"ValueError: off the chart \(test_dispatch.py, line") as caught:
        outputs_of(raises_beyond_two, way)
    assert isinstance(caught.value.__cause__, ValueError)


@pytest.mark.parametrize("model", FAILING)
def test_only_the_rows_that_fail_count_as_unsafe(model, way):
    y, simulator = outputs_of(model, way, "unsafe")
    assert np.array_equal(y, np.where(BAD, np.nan, POINTS[:, 0]), equal_nan=True)
    assert (simulator.calls, simulator.failures) == (500, BAD.sum())


@pytest.mark.parametrize("on_failure", ["raise", "unsafe"])
def test_finding_the_row_repeats_one_batch_at_most(on_failure):
    passed = []

    def model(x):
        passed.append(len(x))
        return raises_beyond_two(x)

    way = {"executor": None, "journal": None}
    with simulating(model, 3, outputs=1, budget=1500, on_failure=on_failure, **way) as simulator:
        if on_failure == "raise":
            with pytest.raises(tz.ModelError):
                simulator(POINTS)
        else:
            for _ in range(3):
                simulator(POINTS)
    assert passed[0] == 500
    assert simulator.calls < sum(passed) <= simulator.calls + 500 * (1 + (on_failure == "raise"))


def test_no_sample_of_a_per_sample_model_is_run_twice(way):
    seen = []
    outputs_of(tz.per_sample(lambda row: seen.append(row[1]) or exits_beyond_two(row)), way, "unsafe")
    assert sorted(seen) == sorted(POINTS[:, 1])


@pytest.mark.parametrize("on_failure", ["raise", "unsafe"])
def test_our_own_errors_pass_through(way, on_failure):
    def model(x):
        raise tz.InputError("the sounding is too short")

    with pytest.raises(tz.InputError, match=r"^the sounding is too short$"):
        outputs_of(model, way, on_failure)


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (lambda x: x, "shape"),
        (lambda x: x[0], "per_sample"),
        (lambda x: 1.0, "shape"),
        (lambda x: None, "returned None"),
        (lambda x: x[:, 0] * 1j, "complex"),
        (lambda x: ["1.5"] * len(x), "values of type str"),
        (lambda x: {"y": x[:, 0]}, "dict"),
        (lambda x: [[1, 2], [3]], "no array"),
    ],
)
def test_a_wrong_shape_or_type_is_never_counted_as_the_event(model, said, way):
    with pytest.raises(tz.ModelError, match=said):
        outputs_of(model, way, "unsafe")


def test_a_model_that_fails_only_on_batches_is_told_so(way):
    with pytest.raises(tz.ModelError, match="not on the rows tried alone"):
        outputs_of(lambda x: [math.sin(x[:, 0].item())], way)


def test_lists_columns_booleans_and_infinities_are_values(way):
    y, _ = outputs_of(lambda x: np.where(x[:, :1] > 2, np.inf, x[:, :1] > 0).tolist(), way)
    assert np.array_equal(y, np.where(BAD, np.inf, POINTS[:, 0] > 0))


def test_a_model_may_spoil_its_argument_and_reuse_its_buffer(way):
    local = threading.local()

    def model(x):
        buffer = vars(local).setdefault("buffer", np.empty((500, 2)))[: len(x)]
        buffer[:] = x[:, :2]
        x[:] = 0
        return buffer

    with simulating(model, 3, outputs=2, budget=1000, on_failure="raise", **way) as simulator:
        first, second = simulator(POINTS), simulator(-POINTS)
    assert np.array_equal(first, POINTS[:, :2])
    assert np.array_equal(second, -POINTS[:, :2])


def test_the_cut_does_not_depend_on_the_workers():
    def batch_size(x):
        return np.full(len(x), len(x))

    cuts = []
    for workers in (1, 2, 7):
        with ThreadPoolExecutor(workers) as pool:
            cuts.append(outputs_of(batch_size, {"executor": pool, "journal": None})[0].tolist())
    assert cuts[0] == cuts[1] == cuts[2]
    assert max(cuts[0]) < 500 / 7


def test_a_matrix_product_has_the_digits_of_a_whole_batch():
    way = {"executor": AtOnce(), "journal": None}
    for rows in (1, 5, 21, 66, 497):
        y, _ = outputs_of(lambda x: np.tile(x, 10) @ POINTS[:30, 1], way, points=POINTS[:rows])
        assert np.array_equal(y, np.tile(POINTS[:rows], 10) @ POINTS[:30, 1])


def test_worker_processes_give_every_digit_of_the_plain_run():
    model, asked = np.linalg.norm, {"above": 5, "budget": 1500, "rng": 3}
    plain = tz.probability(tz.per_sample(model), 3, **asked)
    with executor_for(2, None) as pool:
        assert tz.probability(tz.per_sample(model), 3, executor=pool, **asked) == plain


def test_a_model_that_cannot_be_pickled_is_explained():
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.raises(tz.InputError, match="top level of a module"),
    ):
        tz.probability(lambda x: x[:, 0], 1, above=1, method="cmc", budget=1, executor=pool)


@pytest.mark.parametrize(("workers", "scheduler"), [(0, None), (10**6, None), (2, "tcp://127.0.0.1:1"), (None, " ")])
def test_bad_choices_of_workers_are_refused(workers, scheduler):
    with pytest.raises(tz.InputError, match=r"--workers|--scheduler"), executor_for(workers, scheduler):
        pass
