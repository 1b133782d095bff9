"""Runs a study's experiments, in several processes, and keeps each as it finishes."""

import math
import os
import time
import zlib
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, as_completed
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from tailzone import progress
from tailzone._version import VERSION
from tailzone.errors import InputError, TailzoneError, suggest
from tailzone.formats.text import read_text
from tailzone.studies.result import Section, StudyResult, tally
from tailzone.studies.study import Experiment, Runs, Series, Study, Trial
from tailzone.studies.table import load_study

MAX_REPEATS = 100_000
_TASK_SECONDS = 1.0
_MAX_SECTION_MB = 50


@dataclass(frozen=True)
class StudyRequest:
    """What to run. A run's seed comes from `seed`, its series' name and its number, and from nothing else."""

    study: str
    only: Sequence[str] = ()
    repeats: int | None = None
    full: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        if self.repeats is not None and not 2 <= self.repeats <= MAX_REPEATS:
            raise InputError(f"--repeats {self.repeats} should be from 2 to {MAX_REPEATS:,}")

    @property
    def command(self) -> str:
        options = [f"--only {name}" for name in self.only] + ["--full"] * self.full
        options += [f"--repeats {self.repeats}"] if self.repeats else []
        return " ".join(["tailzone reproduce", self.study, *options, f"--seed {self.seed}"])

    def experiments(self) -> list[Experiment]:
        """Those asked for, in the study's order. An id may be given without the part before its first hyphen."""
        every = load_study(self.study).experiments
        known = {name.lower(): each.id for each in every for name in (each.id.partition("-")[2], each.id)}
        for name in self.only:
            if name.lower() not in known:
                raise InputError(f"--only {name}: no such experiment; {suggest(name, [each.id for each in every])}")
        chosen = {known[name.lower()] for name in self.only}
        return [each for each in every if each.id in chosen or not chosen]

    def count(self, series: Series) -> int:
        if series.full_repeats == 1:  # a single run by design
            return 1
        return self.repeats or (series.full_repeats if self.full else series.repeats)

    def seconds(self, series: Series) -> float:
        return (series.full_seconds if self.full else None) or series.seconds


@dataclass(frozen=True)
class _Task:
    request: StudyRequest
    series: str
    repeats: range
    seconds: float


def reproduce(
    request: StudyRequest, folder: Path, executor: Executor | None = None, resume: bool = False
) -> StudyResult:
    """Run the study. Finished experiments are kept under `folder`; with `resume`, those of this request are reused."""
    study, experiments = load_study(request.study), request.experiments()
    warnings: list[str] = []
    sections = {}
    for experiment in experiments:
        path = _kept(folder, request, experiment)
        if resume and path.exists():
            try:
                sections[experiment.id] = Section.model_validate_json(read_text(path, max_mb=_MAX_SECTION_MB))
            except (InputError, ValidationError):
                warnings.append(f"{path} could not be read, so {experiment.id} was run again")
    for section in _run(request, [each for each in experiments if each.id not in sections], executor):
        sections[section.id] = section
        _keep(section, _kept(folder, request, next(each for each in experiments if each.id == section.id)))
    return _result(request, study, [sections[each.id] for each in experiments], warnings)


def _run(request: StudyRequest, experiments: list[Experiment], executor: Executor | None) -> Iterator[Section]:
    """Each experiment as soon as its last run ends."""
    series = {each.name: each for experiment in experiments for each in experiment.series}
    tasks = [task for each in series.values() for task in _tasks(request, each)]
    trials: dict[str, dict[int, Trial]] = {name: {} for name in series}
    waiting, done, total = list(experiments), 0.0, math.ceil(sum(task.seconds for task in tasks))

    def finished() -> Iterator[Section]:
        for experiment in list(waiting):
            if all(len(trials[each.name]) == request.count(each) for each in experiment.series):
                waiting.remove(experiment)
                runs = {s.name: Runs([trial for _, trial in sorted(trials[s.name].items())]) for s in experiment.series}
                yield _section(request, experiment, runs)
        progress.report(waiting[0].id if waiting else "finished", done, total)

    yield from finished()
    for task, outcome in _outcomes(tasks, executor):
        trials[task.series].update(zip(task.repeats, outcome, strict=True))
        done += task.seconds
        yield from finished()


def _tasks(request: StudyRequest, series: Series) -> Iterator[_Task]:
    count, seconds = request.count(series), request.seconds(series)
    size = max(1, int(_TASK_SECONDS / seconds))
    for start in range(0, count, size):
        repeats = range(start, min(start + size, count))
        yield _Task(request, series.name, repeats, seconds * len(repeats))


def _outcomes(tasks: list[_Task], executor: Executor | None) -> Iterator[tuple[_Task, list[Trial]]]:
    if executor is None:
        yield from ((task, _perform(task)) for task in tasks)
        return
    try:
        futures = {executor.submit(_perform, task): task for task in tasks}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenExecutor:
        raise TailzoneError("a worker died, perhaps for want of memory; add --resume, with fewer --workers") from None


def _perform(task: _Task) -> list[Trial]:
    """A worker finds the series by its name, so a study's functions need not pickle."""
    request = task.request
    series = next(s for each in request.experiments() for s in each.series if s.name == task.series)
    run = (series.full_run if request.full else None) or series.run
    trials = []
    for repeat in task.repeats:
        rng = np.random.default_rng([request.seed, zlib.crc32(series.name.encode()), repeat])
        start = time.process_time()
        with progress.watching(None):
            outcome = run(rng)
        trial = outcome if isinstance(outcome, Trial) else Trial.of(outcome)
        trials.append(replace(trial, seconds=time.process_time() - start))
    return trials


def _section(request: StudyRequest, experiment: Experiment, runs: dict[str, Runs]) -> Section:
    counts: dict[int, set[int]] = {}
    for series in experiment.series:
        counts.setdefault(series.full_repeats, set()).add(request.count(series))
    reductions = [
        f"{'as few as ' * (len(ours) > 1)}{min(ours)} repeats for {full}"
        for full, ours in counts.items()
        if min(ours) < full
    ]
    if not request.full:
        reductions += dict.fromkeys(series.reduction for series in experiment.series if series.reduction)
    trials = [trial for series in runs.values() for trial in series.trials]
    return Section(
        id=experiment.id,
        title=experiment.title,
        basis=experiment.basis,
        problem=experiment.problem,
        settings=list(experiment.settings),
        readings=list(experiment.readings),
        departures=list(experiment.departures),
        reductions=reductions,
        findings=experiment.read(runs),
        calls=sum(trial.calls for trial in trials),
        seconds=sum(trial.seconds for trial in trials),
    )


def _kept(folder: Path, request: StudyRequest, experiment: Experiment) -> Path:
    """All that the findings depend on is in the name, so one request never overwrites or reuses another's."""
    size = ("full" if request.full else "default") + (f"-{request.repeats}" if request.repeats else "")
    return folder / "experiments" / f"{experiment.id}_seed-{request.seed}_{size}_v{VERSION}.json"


def _keep(section: Section, path: Path) -> None:
    aside = path.with_suffix(".part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with aside.open("w", encoding="utf-8") as file:
            file.write(section.model_dump_json())
            file.flush()
            os.fsync(file.fileno())
        aside.replace(path)
    except OSError as error:
        raise TailzoneError(f"{path}: cannot write ({error.strerror}); make room, then add --resume") from None


def _result(request: StudyRequest, study: Study, sections: list[Section], warnings: list[str]) -> StudyResult:
    rows = [row for section in sections for row in section.findings.rows]
    return StudyResult(
        kind="study",
        title=study.title,
        command=request.command,
        scenario={"study": request.study, "only": list(request.only), "repeats": request.repeats, "full": request.full},
        method="as each section states",
        calls=sum(section.calls for section in sections),
        seed=request.seed,
        warnings=warnings,
        citation=study.citation,
        introduction=list(study.introduction),
        sections=sections,
        verdicts=tally(rows, "published"),
        default_verdicts=tally(rows, "default"),
    )
