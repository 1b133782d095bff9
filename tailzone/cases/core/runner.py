"""The one runner. It alone splits the budget, counts the calls and applies the notes, for every kind of case."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

from tailzone.cases.core.budget import Split
from tailzone.cases.core.case import Case, Question, open_case
from tailzone.cases.core.checks import check_distributions
from tailzone.cases.core.kinds import load_result_type
from tailzone.cases.core.result import Record, Result
from tailzone.cases.core.running import Run, naming_source, prepare
from tailzone.errors import InputError
from tailzone.estimators.core.budget import Budget
from tailzone.estimators.core.method import Method
from tailzone.formats.notes import Notes

Source = str | PathLike[str] | Mapping[str, Any]

_NEARLY_CERTAIN = 0.99


def load(scenario: Source) -> Case[Any]:
    """Read and check a scenario, and give its model, inputs and questions as a case.

    Parameters
    ----------
    scenario : str, path or dict
        A built-in name from ``tailzone list``, any file that `run` takes, or a dict of a scenario's keys. The files
        that a dict names are looked for in the current folder.

    Returns
    -------
    Case
        For `run`. Its ``model`` and ``inputs`` go to any estimator.

    Examples
    --------
    >>> import tailzone as tz
    >>> case = tz.load("kourou-stage")
    >>> (zone,) = tz.safety_zones(case.model, case.inputs, risks=[1e-3], budget=5_000, rng=1)
    >>> zone.verified
    True
    """
    return scenario if isinstance(scenario, Case) else open_case(prepare(scenario))


def run(
    scenario: Source | Case[Any],
    *,
    seed: int | None = None,
    budget: int | None = None,
    method: str | Method | None = None,
) -> Result:
    """Answer a scenario's question, as ``tailzone run`` does, but write nothing.

    Parameters
    ----------
    scenario : str, path, dict or Case
        A built-in name from ``tailzone list``, a file, a dict of a scenario's keys, or a case from `load`.
    seed : int, optional
        The same seed gives the same result. This and the next two override the scenario's ``[estimator]``.
    budget : int, optional
        The most model calls to make.
    method : str or settings, optional
        A name from ``tailzone list``, an object from `tailzone.methods`, or a `Method` of your own.

    Returns
    -------
    Result
        Its ``summary()`` is what ``--json`` prints, and `write_report` writes its files.

    Examples
    --------
    >>> import tailzone as tz
    >>> result = tz.run("wake-vortex", seed=1, budget=500)
    >>> sorted(result.summary()["probability"])
    ['high', 'low', 'relative_error', 'status', 'value']
    """
    if isinstance(scenario, Case):
        return solve_case(scenario.with_run(scenario.run.with_choices(seed=seed, budget=budget, method=method)))
    return solve(prepare(scenario, seed=seed, budget=budget, method=method))


def solve(run: Run) -> Result:
    return solve_case(open_case(run))


def solve_case(case: Case[Any]) -> Result:
    run, notes = case.run, Notes()
    case = case.with_run(run)  # a copy, so that what the run keeps on it ends with the run
    if run.own_model:
        notes.explain("own-model", f"the model is your function {run.own_model}, in place of the case's own")
    case.check_users_model(notes)
    with naming_source(run):
        questions = case.questions()
        budget = Budget(run.budget or _sum_default_calls(questions), case.call_unit)
        if run.resume and not case.keeps_journal:
            notes.warn("no-journal", f"a {run.scenario.kind} run keeps no journal, so it started from its beginning")
        with case.running(notes):
            fields = answer_questions(case, questions, budget, notes)
        result = case.check(_build_result(case, fields, budget), notes)
    if run.own_model and result.probability and (result.probability.value or 0) > _NEARLY_CERTAIN:
        units = ", ".join(case.outputs)
        notes.warn("own-model-unit", f"with your function the event is nearly certain; check that it gives {units}")
    return check_distributions(result, run.scenario, notes).with_notes(notes)


def answer_questions(case: Case[Any], questions: Sequence[Question], budget: Budget, notes: Notes) -> dict[str, Any]:
    """Make the case's pilot calls, and split the rest of the budget among its questions. Gives fields of its result."""
    _require_calls(budget, questions, case.min_pilot_calls)
    plan = case.plan(questions, budget, notes)
    if case.run.budget is None:  # the pilot calls may have shown that a question needs more
        budget.extend(_sum_default_calls(plan.questions) - _sum_default_calls(questions))
    _require_calls(budget, plan.questions, case.min_pilot_calls)
    records, split = [plan.facts], Split(budget, _sum_default_calls(plan.questions))
    for question in plan.questions:
        searches = question.search_count
        calls = sum(split.take(question.default_calls // searches) for _ in range(searches))
        records.append(question.answer(case, budget.allocate(calls), notes))
    return _merge(records)


def _sum_default_calls(questions: Sequence[Question]) -> int:
    return sum(question.default_calls for question in questions)


def _require_calls(budget: Budget, questions: Sequence[Question], min_pilot_calls: int) -> None:
    min_calls = max(min_pilot_calls, budget.calls) + sum(question.min_calls for question in questions)
    if budget.total < min_calls:
        raise InputError(
            f"estimator.budget: {budget.total:,} calls are too few for what is asked; "
            f"give at least {min_calls:,}, and better {max(_sum_default_calls(questions), min_calls):,}"
        )


def _merge(records: Iterable[Record]) -> dict[str, Any]:
    """The fields that the records set. Lists, dicts and methods are joined; of other fields, the last value stands."""
    fields: dict[str, Any] = {}
    for record in records:
        for name in record.model_fields_set:
            fields[name] = _join(name, fields.get(name), getattr(record, name))
    return fields


def _join(name: str, earlier: Any, later: Any) -> Any:
    if earlier is None or later is None:
        return later if earlier is None else earlier
    if name == "method":
        return ", ".join(dict.fromkeys(f"{earlier}, {later}".split(", ")))
    if isinstance(earlier, list):
        return earlier + later
    if isinstance(earlier, dict):
        return earlier | later
    return later


def _build_result(case: Case[Any], fields: dict[str, Any], budget: Budget) -> Result:
    result_type = load_result_type(case.result_kind)
    if unknown := fields.keys() - result_type.model_fields.keys():
        raise AssertionError(f"{result_type.__name__} has no place for the answers' {', '.join(sorted(unknown))}")
    header = case.run.header() | {"kind": case.result_kind, "calls": budget.calls, "warnings": []}
    result: Result = result_type(**header | fields)
    return result
