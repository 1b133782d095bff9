"""A checked scenario, with the choices for one run of it."""

import shlex
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from tailzone.cases.core.copies import drop_borrowed_text
from tailzone.cases.core.editing import change_keys, find_files, to_plain_changes, to_plain_data
from tailzone.cases.core.scenario import EstimatorSection, Scenario, locate, read_table, validate
from tailzone.errors import InputError, TailzoneError, suggest
from tailzone.estimators.core.method import Method
from tailzone.estimators.core.simulator import OnFailure, checked_budget
from tailzone.estimators.table import METHODS, find_entry, list_questions, name_method, resolve

_STORED_SCENARIO = 'tz.load(json.load(open("result.json"))["scenario"])'


@dataclass(frozen=True)
class Run:
    """A checked scenario and the choices for one run of it. `dataclasses.replace` varies them."""

    scenario: Scenario
    table: dict[str, Any]  # the scenario as plain data
    source: str  # the name or path, as given
    path: Path
    seed: int
    budget: int | None  # None: the case's own default
    method: str | Method
    settings: Mapping[str, Any] = field(default_factory=dict)  # of the method, when it is a name
    flags: tuple[str, ...] = ()  # that repeat these choices on the command line
    executor: Executor | None = None
    out: Path | None = None  # where a journal goes
    resume: bool = False
    details: bool = True  # False skips what only a report would draw
    python: str | None = None  # the expression that gives the case, if no file holds it
    own_model: str | None = None  # the name of the user's function that stands for the model

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def on_failure(self) -> OnFailure:
        return self.scenario.estimator.on_failure

    @property
    def title(self) -> str:
        return self.scenario.title or self.name

    def with_choices(self, *, seed: int | None, budget: int | None, method: str | Method | None) -> "Run":
        """Each choice that is given overrides the scenario's own."""
        run = self
        if seed is not None:
            if not isinstance(seed, Integral) or seed < 0:
                raise InputError(f"seed={seed!r} should be a whole number from 0 up")
            run = replace(run, seed=int(seed))
        if budget is not None:
            calls = checked_budget(budget)
            run = replace(run, budget=calls, flags=(*run.flags, "--budget", str(calls)))
        if method is not None:
            chosen = method_name(method) if isinstance(method, str) else method
            settings = run.settings if chosen == run.method else {}
            run = replace(run, method=chosen, settings=settings, flags=(*run.flags, "--method", name_method(chosen)))
        return run

    def with_changes(self, changes: Mapping[str, Any]) -> "Run":
        """The run of the scenario with other values for some dotted keys."""
        changes = find_files(to_plain_changes(changes), self.path)
        run = _check_table(change_keys(self.table, changes), self.source, self.path)
        if self.python == _STORED_SCENARIO:  # result.json will hold the changed scenario
            return replace(run, python=self.python)
        return replace(run, python=f"{self._case_in_python}.replace({changes!r})")

    def with_own_model(self, name: str) -> "Run":
        """The run as it is told when a user's function of this name stands for the model."""
        before, after = drop_borrowed_text(self.table), drop_borrowed_text(self.table, has_own_model=True)
        changed = {key: after.get(key, "") for key in ("title", "notes") if after.get(key) != before.get(key)}
        if "title" in changed:
            changed["title"] = self.title.replace(before["title"], after["title"])
        return replace(self, scenario=self.scenario.model_copy(update=changed), own_model=name)

    def for_part(self, index: int, name: str) -> "Run":
        """The run as it is told of one part of its case."""
        scenario = self.scenario.model_copy(update={"title": f"{self.title}: {name}"})
        return replace(self, scenario=scenario, python=f"{self._case_in_python}.parts[{index}]")

    def answers(self, question: str) -> bool:
        """Whether the method chosen can answer this kind of question."""
        if not isinstance(self.method, str):
            return question in list_questions(self.method)
        return any(
            entry.name in (self.method, f"{self.method}-mvs") and question in entry.questions for entry in METHODS
        )

    def method_for(self, question: str) -> Any:
        """The method's settings object. Settings of its namesake for another question are left to that one."""
        try:
            if not isinstance(self.method, str) or not self.settings:
                return resolve(self.method, question)[1]
            namesakes = [entry for entry in METHODS if entry.name in (self.method, f"{self.method}-mvs")]
            own = {key for entry in namesakes if question in entry.questions for key in entry.load().model_fields}
            known = {key for entry in namesakes for key in entry.load().model_fields}
            for key in self.settings:
                if namesakes and key not in known:
                    fix = suggest(key, [*EstimatorSection.model_fields, *sorted(known)])
                    raise InputError(f"{key}: unknown key for the method {self.method}; {fix}")
            return resolve(self.method, question, {key: self.settings[key] for key in own & set(self.settings)})[1]
        except InputError as error:
            raise InputError(f"{self.source}: estimator: {error}") from None

    def arguments(self, question: str, calls: int) -> dict[str, Any]:
        """The keyword arguments of `probability`, `quantile` or `safety_zones`, with a budget of `calls`."""
        return {
            "method": self.method_for(question),
            "budget": calls,
            "rng": self.seed,
            "executor": self.executor,
            "on_failure": self.on_failure,
        }

    def header(self) -> dict[str, Any]:
        """The fields of a `Result` that come from the run, not from its answer."""
        return {
            "kind": self.scenario.kind,
            "title": self.title,
            "command": self._write_command(),
            "scenario": to_jsonable_python(self.table, inf_nan_mode="strings"),
            "seed": self.seed,
            "own_model": self.own_model,
        }

    @property
    def _case_in_python(self) -> str:
        return self.python or f"tz.load({self.source!r})"

    def _write_command(self) -> str:
        """What repeats the run: a command line if there can be one, and else Python."""
        has_settings = not isinstance(self.method, str) and (
            self.method.model_fields_set or not find_entry(self.method)
        )
        if not (self.python or self.own_model or has_settings):
            return shlex.join(["tailzone", "run", as_argument(self.source), "--seed", str(self.seed), *self.flags])
        case = self._case_in_python + (f".with_model({self.own_model})" if self.own_model else "")
        budget = f", budget={self.budget}" if "--budget" in self.flags else ""
        method = f", method={_write_method(self.method)}" if "--method" in self.flags else ""
        remark = "  # give the path of this report's result.json" if _STORED_SCENARIO in case else ""
        return f"tz.run({case}, seed={self.seed}{budget}{method}){remark}"


@contextmanager
def blaming(run: Run, key: str) -> Iterator[None]:
    """Name the scenario and its key in the error of a file that it points to."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{run.source}: {key}: {error}") from None


@contextmanager
def naming_source(run: Run) -> Iterator[None]:
    """Every refusal starts with the file, or with the message in it."""
    try:
        yield
    except TailzoneError as error:
        if not str(error).startswith(tuple(f"{name}{mark}" for name in (run.source, run.path) for mark in ":,")):
            error.args = (f"{run.source}: {error}",)
        raise


def prepare(
    source: str | PathLike[str] | Mapping[str, Any],
    *,
    seed: int | None = None,
    budget: int | None = None,
    method: str | Method | None = None,
    table: dict[str, Any] | None = None,
) -> Run:
    """Read and check a scenario, with no model call. `table` stands in for the file's content."""
    if isinstance(source, Mapping):
        run = _check_table(to_plain_data(source), "scenario", Path("scenario"))
        run = replace(run, python=_STORED_SCENARIO)
    elif isinstance(source, str | PathLike):
        path = locate(source if isinstance(source, str) else Path(source))
        run = _check_table(read_table(path) if table is None else table, str(source), path)
    else:
        raise InputError(f"scenario={source!r} should be a built-in name, a path, a dict of scenario keys or a case")
    return run.with_choices(seed=seed, budget=budget, method=method)


def _check_table(table: dict[str, Any], source: str, path: Path) -> Run:
    scenario = validate(drop_borrowed_text(table), path)
    written = scenario.estimator
    return Run(
        scenario=scenario,
        table=table,
        source=source,
        path=path,
        seed=written.seed,
        budget=written.budget,
        method=method_name(written.method),
        settings=written.model_extra or {},
    )


def _write_method(method: str | Method) -> str:
    if isinstance(method, str):
        return repr(method)
    settings = ", ".join(f"{key}={value!r}" for key, value in method if key in method.model_fields_set)
    return f"{'tz.methods.' if find_entry(method) else ''}{type(method).__name__}({settings})"


def method_name(typed: str) -> str:
    return typed.strip().lower().replace("_", "-")


def as_argument(source: str | Path) -> str:
    """A path as a word of a command, where it must not pass for an option."""
    return f"./{source}" if str(source).startswith("-") else str(source)
