"""`tailzone zones`."""

import argparse

from tailzone.cli.common import number
from tailzone.cli.sample_options import add_sample_options, answer, chance, listed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sample_options(parser, "landing points: a table such as CSV, or RocketPy's outputs file")
    parser.add_argument(
        "--risks",
        "--risk",
        type=listed(chance("1e-4")),
        nargs="+",
        action="extend",
        metavar="R",
        help="chances of falling outside, such as 1e-2 1e-4 (default: each power of ten that the points can certify)",
    )
    parser.add_argument("--confidence", type=chance("0.95"), metavar="C", help="of each zone's bound (default: 0.95)")
    columns = parser.add_argument_group("columns, by name or by number from 1, where the header leaves a doubt")
    for name in ("x", "y", "latitude", "longitude"):
        columns.add_argument(f"--{name}", metavar="COLUMN")
    place = parser.add_argument_group("x and y")
    place.add_argument("--unit", type=str.lower, choices=("m", "km", "ft", "nmi"), help="if the header names none")
    place.add_argument(
        "--origin",
        type=listed(number),
        metavar="LAT,LON",
        help="put x (east) and y (north) on the Earth, for a map, KML and a notice",
    )


def execute(arguments: argparse.Namespace) -> int:
    from tailzone.cases.samples.zones import PointsRequest

    arguments.risks = [risk for group in arguments.risks or [] for risk in group] or None
    return answer(PointsRequest, arguments)
