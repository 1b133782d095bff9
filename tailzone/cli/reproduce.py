"""`tailzone reproduce`."""

import argparse
import os

from tailzone.cli.common import add_output_options, add_seed_option, out_folder, produce, whole_number
from tailzone.studies.table import STUDIES, study_name

_MAX_DEFAULT_WORKERS = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", help=", ".join(STUDIES))
    parser.add_argument(
        "--only", action="append", default=[], metavar="ID", help="one experiment; repeat it, or use commas, for more"
    )
    parser.add_argument("--repeats", type=whole_number(2), metavar="N", help="run every method N times")
    parser.add_argument("--full", action="store_true", help="use the source's repeats and particles; may take hours")
    parser.add_argument(
        "--workers", type=whole_number(1), metavar="N", help="processes (default: one per core, up to 8)"
    )
    parser.add_argument("--resume", action="store_true", help="keep the experiments already finished in --out")
    add_seed_option(parser)
    add_output_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    from tailzone.estimators.execution.workers import executor_for
    from tailzone.studies.runner import StudyRequest, reproduce

    name = study_name(arguments.study)
    only = [part.strip() for given in arguments.only for part in given.split(",")]
    request = StudyRequest(name, only, arguments.repeats, arguments.full, arguments.seed or 0)
    request.experiments()  # an unknown id is refused before anything is made
    with executor_for(arguments.workers or min(_cores(), _MAX_DEFAULT_WORKERS), None) as executor:
        folder = out_folder(arguments, name)
        return produce(arguments, name, lambda: reproduce(request, folder, executor, arguments.resume))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
