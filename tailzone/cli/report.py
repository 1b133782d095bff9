"""`tailzone report`."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", type=Path, help="a result.json, or its folder")
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder for the report (default: beside RESULT)")


def execute(arguments: argparse.Namespace) -> int:
    from tailzone.cases.core.result import read_result
    from tailzone.reports.core.folder import claimed, compose, publish

    path = arguments.result / "result.json" if arguments.result.is_dir() else arguments.result
    result = read_result(path)
    folder = arguments.out or path.parent
    with claimed(folder):
        publish(result, compose(result), folder, keep_result=(folder / "result.json").resolve() == path.resolve())
    print(f"Written: {folder / 'report.pdf'}")
    return 0
