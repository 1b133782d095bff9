"""`tailzone run`."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

from tailzone.cases.core.kinds import MESSAGE_SUFFIXES, PACKED_SUFFIXES, built_in
from tailzone.cli import recordings
from tailzone.cli.common import add_output_options, add_seed_option, out_folder, produce, whole_number
from tailzone.cli.message_options import add_message_options, refuse_message_options
from tailzone.errors import InputError
from tailzone.files import is_dir


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        nargs="+",
        metavar="SOURCE",
        help="a built-in name, FILE.toml, FILE.scn, or messages or recorded aircraft, or their folder",
    )
    add_output_options(parser)
    add_seed_option(parser)
    parser.add_argument("--budget", type=whole_number(1), metavar="N", help="the most model calls to make")
    parser.add_argument("--method", metavar="M", help="a name from `tailzone list`")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=whole_number(1), metavar="N", help="run the model in N processes")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run the model on a Dask cluster")
    parser.add_argument("--resume", action="store_true", help="go on from the journal in --out")
    recordings.add_arguments(parser)
    add_message_options(parser, ranks=True)


def execute(arguments: argparse.Namespace) -> int:
    scenarios = [source for source in arguments.sources if _is_scenario(source)]
    if scenarios and len(arguments.sources) > 1:
        raise InputError(f"{scenarios[-1]}: only conjunction messages run together; run one scenario at a time")
    recorded = recordings.is_wanted(arguments, is_scenario=bool(scenarios))
    if not recorded and (len(arguments.sources) > 1 or _is_message(arguments.sources[0])):
        from tailzone.cli import messages

        return messages.execute(arguments)
    refuse_message_options(arguments)
    if recorded:
        return recordings.execute(arguments, is_scenario=bool(scenarios))

    from tailzone.cases.core.runner import solve
    from tailzone.cases.core.running import prepare
    from tailzone.estimators.execution.workers import executor_for

    run = prepare(arguments.sources[0], seed=arguments.seed, budget=arguments.budget, method=arguments.method)
    with executor_for(arguments.workers, arguments.scheduler) as executor:
        run = replace(run, executor=executor, out=out_folder(arguments, run.name), resume=arguments.resume)
        return produce(arguments, run.name, partial(solve, run))


def _is_scenario(source: str) -> bool:
    return source.lower() in built_in() or Path(source).suffix.lower() in (".toml", ".scn")


def _is_message(source: str) -> bool:
    has_suffix = Path(source).suffix.lower() in MESSAGE_SUFFIXES + PACKED_SUFFIXES
    return source.lower() not in built_in() and (has_suffix or is_dir(source))
