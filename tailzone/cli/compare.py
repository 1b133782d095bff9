"""`tailzone compare`."""

import argparse

from tailzone.cli.common import add_output_options, add_seed_option, number, produce, whole_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    from tailzone.cases.compare.known_problems import PROBLEMS

    parser.add_argument(
        "source",
        metavar="SCENARIO",
        help=f"a built-in name, a file, or a test problem whose answer is known: {', '.join(PROBLEMS)}",
    )
    parser.add_argument(
        "--methods",
        "--method",
        action="append",
        metavar="M,M",
        help="names from `tailzone list`, or all (default: the scenario's own and the usual rivals)",
    )
    parser.add_argument("--runs", type=whole_number(2), default=20, metavar="N", help="of each method (default: 20)")
    parser.add_argument("--budget", type=whole_number(1), metavar="N", help="the most model calls in one run")
    parser.add_argument("--truth", type=number, metavar="X", help="the known probability or quantile, to show bias")
    add_seed_option(parser)
    add_output_options(parser)
    parser.add_argument("--workers", type=whole_number(1), metavar="N", help="run the model in N processes")


def execute(arguments: argparse.Namespace) -> int:
    from tailzone.cases.compare.solve import ComparisonRequest, comparison
    from tailzone.estimators.execution.workers import executor_for

    methods = [name for group in arguments.methods or () for name in group.replace(",", " ").split()]
    name, work = comparison(
        ComparisonRequest(arguments.source, methods, arguments.runs, arguments.seed, arguments.budget, arguments.truth)
    )
    with executor_for(arguments.workers, None) as executor:
        return produce(arguments, f"{name}-compare", lambda: work(executor))
