"""The result of a sensitivity analysis, and the intervals that its methods share."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tailzone.arrays import Floats
from tailzone.display import Displayed
from tailzone.errors import InputError, ModelError, suggest
from tailzone.estimators.core.estimate import Estimate, from_error, with_doubts
from tailzone.estimators.core.limit_state import LimitState
from tailzone.estimators.core.method import Method
from tailzone.estimators.sampling import checks
from tailzone.estimators.sampling.normals import sobol_uniforms
from tailzone.estimators.sampling.resampling import effective_sample_size

BLOCKS = 16  # parts of a sample, whose spread gives the intervals
MAX_CELLS = 2 * 10**7  # calls × inputs that a method uses, whatever its budget

Indices = dict[str, dict[str, Estimate]]


@dataclass(frozen=True, repr=False)
class Sensitivity(Mapping[str, Mapping[str, Estimate]], Displayed):
    """`result[index][input]` is an `Estimate`. Which indices there are depends on the method."""

    indices: Indices
    warnings: tuple[str, ...] = ()
    calls: int = 0
    method: str = ""

    def __getitem__(self, index: str) -> Mapping[str, Estimate]:
        if index not in self.indices:
            raise KeyError(f"{self.method} gives no index {index!r}; {suggest(str(index), self.indices)}")
        return self.indices[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self.indices)

    def __len__(self) -> int:
        return len(self.indices)

    def __repr__(self) -> str:
        lines = [f"<Sensitivity by {self.method}, {self.calls:,} calls, with 95% intervals"]
        for index, estimates in self.indices.items():
            width = max(map(len, estimates))
            lines.append(f"  {index}")
            for name, estimate in estimates.items():
                low, high = estimate.interval()
                status = "" if estimate.status == "ok" else f", {estimate.status}"
                lines.append(f"    {name:{width}}  {estimate.value:9.3g}  [{low:.3g}, {high:.3g}]{status}")
        return "\n".join(lines) + ">"


class Analysis(Method):
    """A method that measures how the output depends on each input."""

    def sensitivity(self, limit_state: LimitState, rng: np.random.Generator) -> Sensitivity:
        raise NotImplementedError


def outputs(limit_state: LimitState, u: Floats) -> Floats:
    """The model at points of any shape, (..., inputs)."""
    rows = u.reshape(-1, limit_state.dimension)
    values = limit_state.score(rows)
    if not np.isfinite(values).all():
        row = limit_state.space.to_physical(rows[~np.isfinite(values)][:1])[0]
        raise ModelError(f"the output is infinite at {row.tolist()}, so it has no sensitivity; bound it", row)
    return values.reshape(u.shape[:-1])


def rows_per_block(limit_state: LimitState, calls_per_row: int, fewest: int, what: str) -> int:
    limit_state.require(BLOCKS * fewest * calls_per_row, what)
    return max(fewest, min(limit_state.remaining, MAX_CELLS // limit_state.dimension) // (BLOCKS * calls_per_row))


def blocks_of_normals(rows: int, columns: int, rng: np.random.Generator) -> Floats:
    """(BLOCKS, rows, columns): one scramble of Sobol points, cut into runs.

    Each run fills the gaps of the others. So their mean is more accurate than that of separate scrambles, and an
    interval from their spread errs on the wide side.
    """
    return ndtri(sobol_uniforms(BLOCKS * rows, columns, rng)).reshape(BLOCKS, rows, columns)


def require_independent(limit_state: LimitState, method: str) -> None:
    if limit_state.space.root is not None and not np.allclose(limit_state.space.root, np.eye(limit_state.dimension)):
        raise InputError(f'inputs: {method} needs independent inputs; for correlated ones use method="pcc" or "src"')


def jackknifed(moments: Floats, statistic: Callable[[Floats], Floats], names: Sequence[str]) -> dict[str, Estimate]:
    """A function of the mean of the blocks' moments, with its error from leaving out each block in turn."""
    total = moments.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        values = np.nan_to_num(statistic(total / BLOCKS))
        others = np.nan_to_num([statistic((total - block) / (BLOCKS - 1)) for block in moments])
    errors = others.std(axis=0) * math.sqrt(BLOCKS - 1)
    return {name: from_error(float(v), float(e), BLOCKS - 1) for name, v, e in zip(names, values, errors, strict=True)}


def standardised(values: Floats) -> Floats:
    """Centred and of size about 1, so that squares neither overflow nor cancel."""
    centred = values - np.median(values)
    centred = centred / (np.abs(centred).max() or 1.0)
    return centred - centred.mean()


def variance_doubts(centred: Floats) -> tuple[str, ...]:
    if not centred.any():
        return ("the output never varied, so its indices are undefined and shown as 0",)
    if effective_sample_size(centred.ravel() ** 2) < checks.MIN_EFFECTIVE_SIZE.limit:
        return ("a few runs make most of the output's variance; raise the budget, or analyse its logarithm",)
    return ()


def judged(indices: Indices, doubts: tuple[str, ...]) -> Sensitivity:
    marked = {index: {name: with_doubts(one, *doubts) for name, one in row.items()} for index, row in indices.items()}
    return Sensitivity(marked, doubts)
