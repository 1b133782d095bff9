"""Several methods on one scenario, each run again and again with the same seeds."""

from __future__ import annotations

import shlex
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from tailzone import progress
from tailzone.cases.compare.comparison import ComparisonResult, Measure, MethodRun, Quantity, doubts, row_of
from tailzone.cases.compare.known_problems import PROBLEMS, Problem
from tailzone.cases.core.result import EstimateRecord, Result
from tailzone.cases.core.runner import solve as solve_run
from tailzone.cases.core.running import Run, as_argument, method_name, prepare
from tailzone.cases.core.scenario import locate
from tailzone.errors import InputError, suggest
from tailzone.estimators.core.simulator import checked_budget
from tailzone.estimators.table import METHODS, names
from tailzone.files import is_file
from tailzone.lazy import load

MAX_RUNS = 10_000
_USUAL_METHODS = {
    "probability": ("auto", "cmc", "ce", "anais", "ast"),
    "quantile": ("auto", "cmc", "ce", "anais", "ast"),
    "zones": ("auto", "cmc", "anais", "ast"),
    "paths": ("auto", "cmc", "gaisa", "wir", "last-particle"),
}
_QUESTION_OF = {"probability": "probability", "quantile": "quantile", "area": "zones"}
_FUNCTIONS = {
    "probability": "estimators.questions:probability",
    "quantile": "estimators.questions:quantile",
    "zones": "estimators.zones.question:safety_zones",
}


@dataclass(frozen=True)
class ComparisonRequest:
    """`methods` is names, ("all",), or empty for the usual ones. `truth` is of the probability or the quantile."""

    source: str
    methods: Sequence[str] = ()
    runs: int = 20
    seed: int | None = None
    budget: int | None = None
    truth: float | None = None


class _Compared(NamedTuple):
    quantity: Quantity
    risk: float | None = None
    unit: str = ""


@dataclass(frozen=True)
class _Subject:
    """A scenario or a test problem, as far as a comparison needs it."""

    title: str
    table: dict[str, Any]
    seed: int
    method: str  # its own
    solve: Callable[[str, int], Result]  # by method and seed
    on_paths: bool = False
    truth: float | None = None


def comparison(request: ComparisonRequest) -> tuple[str, Callable[[Executor | None], ComparisonResult]]:
    """Check the request, with no model call. Gives the name of its folder, and the work."""
    if not 2 <= request.runs <= MAX_RUNS:
        raise InputError(f"--runs: is {request.runs:,}; give from 2 to {MAX_RUNS:,}")
    known = list(dict.fromkeys(entry.name for entry in METHODS if entry.questions != ("sensitivity",)))
    methods = [method_name(name) for name in request.methods if name.strip()]
    request = replace(request, methods=tuple(dict.fromkeys(methods)))
    for name in request.methods if request.methods != ("all",) else ():
        if name not in known:
            raise InputError(f"--methods: {name} is unknown; {suggest(name, known)}")
    budget = None if request.budget is None else checked_budget(request.budget)
    name = request.source.lower()
    if name in PROBLEMS and not is_file(request.source):
        if request.truth is not None:
            raise InputError(f"--truth: {name} is a test problem, whose answer is known; leave it out")
        return name, lambda executor: _compared(request, _problem(PROBLEMS[name], budget, executor))
    locate(request.source, PROBLEMS)
    run = prepare(request.source, budget=budget)
    if run.scenario.kind == "launch":
        raise InputError(f"{request.source}: a launch has its own method; to check it, run it with --method cmc")
    return run.name, lambda executor: _compared(request, _scenario(replace(run, executor=executor), request.truth))


def _scenario(run: Run, truth: float | None) -> _Subject:
    def solve(method: str, seed: int) -> Result:
        settings = run.settings if method == run.method else {}
        return solve_run(replace(run, method=method, settings=settings, seed=seed, details=False))

    header = run.header()
    on_paths = run.scenario.kind == "conflict"
    return _Subject(header["title"], header["scenario"], run.seed, str(run.method), solve, on_paths, truth)


def _problem(problem: Problem, budget: int | None, executor: Executor | None) -> _Subject:
    def solve(method: str, seed: int) -> Result:
        chosen = {"method": method, "rng": seed, "executor": executor} | ({"budget": budget} if budget else {})
        answer = load(_FUNCTIONS[problem.question])(problem.model, problem.inputs, **problem.asked, **chosen)
        fields: dict[str, Any] = {"kind": "", "title": "", "command": "", "scenario": {}, "warnings": []}
        fields |= {"method": method, "seed": seed, "calls": answer.calls}
        if problem.question != "zones":
            return Result.model_validate(fields | {problem.question: EstimateRecord.of(answer)})
        from tailzone.cases.core.zone_records import ZonedResult, zone_fields

        return ZonedResult(**fields, **zone_fields(answer))

    table = {"inputs": problem.inputs, "question": problem.asked}
    return _Subject(problem.title, table, 0, "auto", solve, truth=problem.truth())


def _compared(request: ComparisonRequest, subject: _Subject) -> ComparisonResult:
    first_seed = subject.seed if request.seed is None else request.seed
    trials: dict[_Compared, dict[str, list[MethodRun]]] = defaultdict(lambda: defaultdict(list))
    named = request.methods not in ((), ("all",))
    methods, warnings, calls = list(request.methods) if named else [subject.method], [], 0
    # Seed by seed, so that a method that cannot run says so before the long part of the work.
    for turn in range(request.runs):
        done = 0
        while done < len(methods):
            progress.report("runs", turn * len(methods) + done, request.runs * len(methods))
            method, start = methods[done], time.perf_counter()
            try:
                with progress.watching(None):
                    result = subject.solve(method, first_seed + turn)
            except InputError as error:
                if named or turn or not done:
                    raise InputError(f"{method}: {error}") from None
                warnings.append(f"{methods.pop(done)} was left out: {error}")
                continue
            calls, done = calls + result.calls, done + 1
            found = _trials(result, time.perf_counter() - start)
            for asked in _answered(method, list(found)):
                trials[asked][method].append(found[asked])
            if (turn, done) == (0, 1):
                _check_truth(request, list(found))
                methods += [] if named else _rivals(method, list(found), subject.on_paths, bool(request.methods))

    measures = [_measure(asked, rows, subject.truth, request.truth is not None) for asked, rows in trials.items()]
    return ComparisonResult(
        kind="comparison",
        title=subject.title,
        command=_command(request, first_seed),
        scenario=subject.table,
        method=", ".join(methods),
        calls=calls,
        seed=first_seed,
        warnings=warnings + [doubt for measure in measures for doubt in doubts(measure)],
        runs=request.runs,
        measures=measures,
    )


def _trials(result: Result, seconds: float) -> dict[_Compared, MethodRun]:
    cost: dict[str, Any] = {"seed": result.seed, "calls": result.calls, "seconds": seconds}
    found = {
        asked: MethodRun(value=record.value, low=record.low, high=record.high, status=record.status, **cost)
        for asked, record in ((_Compared("probability"), result.probability), (_Compared("quantile"), result.quantile))
        if record is not None
    }
    for zone in getattr(result, "zones", None) or ():
        asked = _Compared("area", zone.risk, "km²" if getattr(result, "origin", None) else "")
        status = "ok" if zone.verified else "unverified"
        found[asked] = MethodRun(value=zone.area, status=status, residual=zone.residual.value, **cost)
    return found


def _answered(method: str, asked: list[_Compared]) -> list[_Compared]:
    """Where a scenario asks several things, `auto` answers those that the method cannot: they are not its work."""
    able = [one for one in asked if {method, f"{method}-mvs"} & set(names(_QUESTION_OF[one.quantity]))]
    return able or asked


def _check_truth(request: ComparisonRequest, asked: list[_Compared]) -> None:
    numbers = [one.quantity for one in asked if one.quantity != "area"]
    if request.truth is None:
        return
    if len(numbers) != 1:
        raise InputError(f"--truth: {request.source} should ask for one probability or one quantile; or leave it out")
    if numbers == ["probability"] and not 0 < request.truth <= 1:
        raise InputError(f"--truth: is {request.truth:g}; the scenario asks for a probability, so give one from 0 to 1")


def _rivals(own: str, asked: list[_Compared], on_paths: bool, every: bool) -> list[str]:
    questions = ["paths"] if on_paths else [_QUESTION_OF[one.quantity] for one in asked]
    if every:
        rivals = [name for question in questions + ["probability"] * on_paths for name in names(question)]
    else:
        rivals = [name for question in questions for name in _USUAL_METHODS[question]]
    plain = dict.fromkeys(name.removesuffix("-mvs") for name in rivals)
    return [name for name in plain if name != own.removesuffix("-mvs")]


def _measure(asked: _Compared, rows: dict[str, list[MethodRun]], truth: float | None, stated: bool) -> Measure:
    if asked.quantity == "area" and stated:
        truth = None
    return Measure(
        name=asked.quantity if asked.risk is None else f"zone of risk {asked.risk:g}",
        truth=truth,
        rows=[row_of(method, trials, asked.quantity, truth) for method, trials in rows.items()],
        **asked._asdict(),
    )


def _command(request: ComparisonRequest, seed: int) -> str:
    words = ["tailzone", "compare", as_argument(request.source), "--runs", str(request.runs), "--seed", str(seed)]
    words += ["--methods", ",".join(request.methods)] if request.methods else []
    words += ["--budget", str(request.budget)] if request.budget else []
    return shlex.join(words + ([] if request.truth is None else [f"--truth={request.truth!r}"]))
