"""`[[correlation]]`: pairs of inputs whose normal scores go together."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from tailzone.arrays import Floats
from tailzone.cases.core.scenario import Number
from tailzone.errors import suggest
from tailzone.validation import Checked, KeyProblem


class Correlation(Checked):
    inputs: list[str] = Field(min_length=2, max_length=2)
    coefficient: Number = Field(ge=-1, le=1)


def check_correlations(entries: Sequence[Correlation], random_inputs: list[str]) -> None:
    pairs = [frozenset(entry.inputs) for entry in entries]
    if unknown := [name for pair in pairs for name in sorted(pair) if name not in random_inputs]:
        raise KeyProblem("correlation", f"{unknown[0]!r} is not a random input; {suggest(unknown[0], random_inputs)}")
    if len(set(pairs)) < len(pairs) or any(len(pair) < 2 for pair in pairs):
        raise KeyProblem("correlation", "give each pair of different inputs once")
    if pairs and np.linalg.eigvalsh(make_matrix(entries, random_inputs))[0] < -1e-8:
        raise KeyProblem("correlation", "these coefficients cannot all hold at once; weaken some")


def make_matrix(entries: Sequence[Correlation], names: list[str]) -> Floats:
    matrix = np.eye(len(names))
    for entry in entries:
        first, second = map(names.index, entry.inputs)
        matrix[first, second] = matrix[second, first] = entry.coefficient
    return matrix
