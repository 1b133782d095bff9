"""`tailzone run` on recorded state vectors of aircraft."""

import argparse
import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any

from tailzone.cli.common import number, out_folder, produce, warn
from tailzone.errors import InputError
from tailzone.files import is_dir

_FILES_SNIFFED = 9
# Each option's scenario key.
_KEYS = {
    "at": "at",
    "until": "until",
    "every": "every_min",
    "follow": "follow",
    "errors": "errors",
    "horizon": "horizon_min",
    "area": "area_deg",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("recorded aircraft")
    group.add_argument("--at", metavar="TIME", help="take the aircraft in the air then, such as 2018-08-01T11:30:00Z")
    group.add_argument("--until", metavar="TIME", help="step through the recording from --at to this time")
    group.add_argument("--every", type=number, metavar="MIN", help="the minutes between such steps (default: 1)")
    group.add_argument("--follow", choices=("course", "track"), help="hold the course (default), or fly as recorded")
    group.add_argument("--errors", choices=("book", "measured"), help="how errors grow (default: as in the book)")
    group.add_argument("--horizon", type=number, metavar="MIN", help="how far ahead to look (default: 20)")
    group.add_argument("--area", metavar="S,W,N,E", help="only the aircraft within these latitudes and longitudes")


def is_wanted(arguments: argparse.Namespace, *, is_scenario: bool) -> bool:
    if _options(arguments):
        return True
    if is_scenario:
        return False
    from tailzone.formats.state_vectors.rows import is_recording

    first = _files(Path(arguments.sources[0]))[:_FILES_SNIFFED]
    return 2 * sum(map(is_recording, first)) > len(first)


def execute(arguments: argparse.Namespace, *, is_scenario: bool) -> int:
    from tailzone.cases.core.runner import solve
    from tailzone.cases.core.running import as_argument, prepare
    from tailzone.cases.core.scenario import locate, read_table
    from tailzone.estimators.execution.workers import executor_for

    first, options = arguments.sources[0], _options(arguments)
    if is_scenario:
        source, path = first, locate(first)
        table, name = read_table(path), path.stem
        if str(table.get("kind")).strip().lower() != "conflict":
            raise InputError(f"{first}: --{next(iter(options))} goes with recorded aircraft; leave it out")
    else:
        paths = _recordings(arguments.sources)
        name = Path(first).resolve().name.partition(".")[0] or "traffic"
        source = str(paths[0])
        beside = [path.name if path.parent == paths[0].parent else str(path.resolve()) for path in paths]
        table = {"kind": "conflict", "title": name, "traffic": beside[0] if len(beside) == 1 else beside}
    table |= {_KEYS[option]: value.split(",") if option == "area" else value for option, value in options.items()}
    run = prepare(source, seed=arguments.seed, budget=arguments.budget, method=arguments.method, table=table)
    flags = [f"--{option}={value}" for option, value in options.items()]
    sources = map(as_argument, arguments.sources)
    command = shlex.join(["tailzone", "run", *sources, *flags, "--seed", str(run.seed), *run.flags])
    with executor_for(arguments.workers, arguments.scheduler) as executor:
        run = replace(run, source=first, executor=executor, out=out_folder(arguments, name))
        return produce(arguments, name, lambda: solve(run).model_copy(update={"command": command}))


def _options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {option: getattr(arguments, option) for option in _KEYS if getattr(arguments, option) is not None}


def _files(source: Path) -> list[Path]:
    if not is_dir(source):
        return [source]
    return sorted(path for path in source.rglob("*") if path.is_file() and not path.name.startswith("."))


def _recordings(sources: list[str]) -> list[Path]:
    from tailzone.formats.state_vectors.rows import is_recording

    paths = []
    for source in map(Path, sources):
        files = _files(source)
        found = [path for path in files if path == source or is_recording(path)]
        if not found:
            raise InputError(f"{source}: holds no state vectors; name a recording, or a folder of them")
        if skipped := [str(path.relative_to(source)) for path in files if path not in found]:
            warn([f"{source}: skipped what holds no state vectors: {', '.join(skipped)}"])
        paths += found
    return paths
