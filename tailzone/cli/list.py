"""`tailzone list`."""

import argparse
import tomllib

from tailzone.cases.core.kinds import built_in
from tailzone.estimators.table import METHODS

_GROUPS = {
    "probability": "Methods for a probability (q: also a quantile; m: also a mean)",
    "mean": "Methods for a mean alone",
    "zones": "Methods for zones",
    "paths": "Methods for paths of a Markov process",
    "unions": "Methods for unions of events",
    "sensitivity": "Methods for sensitivity",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def execute(arguments: argparse.Namespace) -> int:
    print("Scenarios")
    for name, path in built_in().items():
        print(f"  {name:24}{tomllib.loads(path.read_text(encoding='utf-8'))['title']}")
    for question, heading in _GROUPS.items():
        print(f"\n{heading}")
        for entry in METHODS:
            if entry.questions[0] == question:
                print(f"  {entry.name:20}{''.join(also[0] for also in entry.questions[1:]):4}{entry.summary}")
    print("\nMethods of `tailzone tail`")
    print(f"  {'pot':24}a generalised Pareto law over a threshold")
    print(f"  {'block-maxima':24}an extreme-value law of block maxima")
    return 0
