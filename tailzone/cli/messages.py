"""`tailzone run` on conjunction data messages: one in full, or an inbox by its events."""

from __future__ import annotations

import argparse
import json
import sys
from concurrent.futures import Executor
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from tailzone import progress
from tailzone.cases.conjunction.inbox import Received, read_inbox
from tailzone.cases.conjunction.messages import replaced_table
from tailzone.cases.conjunction.replacing import replace_orbits
from tailzone.cases.conjunction.result import ConjunctionResult
from tailzone.cases.conjunction.standing import with_updates
from tailzone.cases.core.runner import solve
from tailzone.cases.core.running import Run, prepare
from tailzone.cli.common import out_folder, produce, progress_bar, warn
from tailzone.cli.message_options import check_message_options, repeat_message_options
from tailzone.errors import InputError, TailzoneError
from tailzone.estimators.execution.workers import executor_for
from tailzone.files import is_dir
from tailzone.formats.csv_out import records_text
from tailzone.formats.space.orbit_data import OrbitFile
from tailzone.formats.space.orbit_files import read_orbit
from tailzone.formats.times import read_time
from tailzone.reports.conjunction.inbox import event_summary, event_table, inbox_page, ranking_records
from tailzone.reports.core.folder import claimed, keep_only, write_report
from tailzone.reports.core.terminal import as_text, one_line

_TABLES = ("events.csv", "ranking.csv")
_PAGE = "report.html"


def execute(arguments: argparse.Namespace) -> int:
    check_message_options(arguments)
    now = _read_now(arguments.now)
    sources = [Path(source) for source in arguments.sources]
    folder = out_folder(arguments, Path(sources[0].resolve().name).stem if len(sources) == 1 else "conjunctions")
    inbox = read_inbox(sources, folder)
    skipped = inbox.notes.texts("warning")
    warn(skipped)
    orbits = [read_orbit(path) for path in arguments.ephemeris or ()]
    runs = [_prepare(item, orbits, arguments, alone=len(inbox.items) == 1) for item in inbox.items]
    with executor_for(arguments.workers, arguments.scheduler) as executor:
        if len(runs) > 1 or is_dir(sources[0]):
            return _many(runs, skipped, folder, executor, arguments, now)
        if isinstance(runs[0], InputError):
            raise runs[0]
        return produce(arguments, runs[0].name, partial(solve, replace(runs[0], executor=executor)))


def _read_now(text: str | None) -> datetime:
    try:
        return datetime.now(UTC) if text is None else read_time(text)
    except ValueError as error:
        raise InputError(f"--now: {error}") from None


def _prepare(
    item: Received | InputError, orbits: list[OrbitFile], arguments: argparse.Namespace, *, alone: bool
) -> Run | InputError:
    """The message's run, or the error that stands in its place."""
    if isinstance(item, InputError):
        return item
    try:
        replacement = replace_orbits(item.message, orbits, strict=alone)
        table = replaced_table(replacement, arguments.hard_body_radius, arguments.window, item.event)
        if arguments.thresholds:
            table["message"]["thresholds"] = sorted(arguments.thresholds, reverse=True)
        run = prepare(item.path, seed=arguments.seed, budget=arguments.budget, method=arguments.method, table=table)
    except InputError as error:
        return error
    return replace(run, flags=(*run.flags, *repeat_message_options(arguments)), details=not arguments.no_report)


def _many(
    runs: list[Run | InputError],
    skipped: list[str],
    folder: Path,
    executor: Executor | None,
    arguments: argparse.Namespace,
    now: datetime,
) -> int:
    """Each message gets a folder of its own. One that fails is reported, and the rest go on."""
    results: dict[str, ConjunctionResult] = {}
    failures = []
    with claimed(folder):
        with progress_bar():
            for done, (run, outcome) in enumerate(
                zip(runs, (executor.map if executor else map)(_solve, runs), strict=True), 1
            ):
                progress.report("messages", done, len(runs))
                if isinstance(outcome, TailzoneError):
                    failures.append(outcome)
                    print(f"tailzone: error: {one_line(str(outcome))}", file=sys.stderr)
                    continue
                assert isinstance(run, Run)
                name = _free_name(run.name, results)
                results[name] = outcome
                warn([f"{outcome.source}: {warning}" for warning in outcome.warnings])
        if results:
            problems = [*(f"no result: {failure}" for failure in failures), *skipped]
            _deliver(with_updates(results), problems, folder, arguments, now)
    if failures:
        print(f"tailzone: error: {len(failures)} of {len(runs)} messages gave no result; see above", file=sys.stderr)
        return 2 if any(isinstance(failure, InputError) for failure in failures) else 1
    return 0


def _deliver(
    results: dict[str, ConjunctionResult],
    problems: list[str],
    folder: Path,
    arguments: argparse.Namespace,
    now: datetime,
) -> None:
    events = event_table(results, now)
    if arguments.json:
        print("\n".join(json.dumps(result.summary()) for result in results.values()), flush=True)
    else:
        print(as_text([events, event_summary(results)]), flush=True)
    own_files = [*_TABLES] if arguments.no_report else [*_TABLES, _PAGE]
    keep_only(folder, [*own_files, *(f"{name}/" for name in results)])
    for name, records in zip(_TABLES, (events.records or [], ranking_records(results)), strict=True):
        _write_whole(folder / name, records_text(records))
    with progress_bar():
        for done, (name, result) in enumerate(results.items(), 1):
            write_report(result, folder / name, pdf=not arguments.no_report)
            progress.report("reports", done, len(results))
    if not arguments.no_report:
        _write_whole(folder / _PAGE, inbox_page("Conjunctions by risk", results, problems, folder, now))
    if not arguments.json:
        print(f"\nWritten: {', '.join(str(folder / name) for name in own_files)}, and a folder for each message")


def _solve(run: Run | InputError) -> ConjunctionResult | TailzoneError:
    if isinstance(run, InputError):
        return run
    try:
        with progress.watching(None):
            result = solve(run)
    except TailzoneError as error:
        return error
    assert isinstance(result, ConjunctionResult)
    return result


def _write_whole(path: Path, text: str) -> None:
    aside = path.with_name(f".{path.name}.part")
    try:
        aside.write_text(text, encoding="utf-8", errors="replace")
        aside.replace(path)
    except OSError as error:
        raise TailzoneError(f"{path}: cannot be written ({error.strerror}); make room, or use another --out") from None


def _free_name(stem: str, taken: dict[str, ConjunctionResult]) -> str:
    used = {name.lower() for name in taken} | {*_TABLES, _PAGE, ".", ".."}
    names = (stem if number == 1 else f"{stem}-{number}" for number in range(1, len(used) + 2))
    return next(name for name in names if name.lower() not in used)
