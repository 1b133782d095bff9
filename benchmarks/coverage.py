"""How often an `ok` interval holds, pooled over whole sets of problems; and what each heuristic of `auto` earns.

python -m benchmarks.coverage sets | problems | ablation [--sets NAME ...] [--budgets N ...] [--seeds N] [--method NAME]
"""

import argparse
import warnings
from dataclasses import dataclass
from unittest import mock

import numpy as np

import tailzone as tz
from benchmarks.problems import SETS, reseed
from benchmarks.tails import header, percent, row
from tailzone.estimators.sampling import tuning

TUNED_ON = ("classic", "more", "hard", "tno")
SWITCHES = (
    "ACTIVE_SUBSPACE",
    "AXIS_COMPONENTS",
    "HISTOGRAMS",
    "IMAGES",
    "MAX_BENT",
    "NEAR_MISSES",
    "RING",
    "SURROGATE",
    "THIN_AUDIT",
    "UNSEEN",
    "VARIED_FRACTION",
)


@dataclass(frozen=True)
class Score:
    """Runs, by problem and seed. `far`: ok, with the truth over an interval's width from the estimate."""

    errors: np.ndarray
    stated: np.ndarray
    ok: np.ndarray
    held: np.ndarray
    far: np.ndarray

    @property
    def rmse(self):
        return np.sqrt(np.mean(self.errors**2, axis=1))

    @property
    def typical_error(self):
        """The stated error, or half the true one if that is larger: far steadier than the RMSE of a few runs."""
        return np.median(np.fmax(self.stated, np.abs(self.errors) / 2), axis=1).clip(max=1)

    @property
    def cells(self):
        return f"{self.ok.mean():.1%}", f"{self.held.sum() / max(self.ok.sum(), 1):.1%}", f"{self.far.mean():.2%}"


def score(problems, budget, seeds, method="auto"):
    runs = [[_judge(problem, budget, seed, method) for seed in seeds] for problem in problems]
    errors, stated, *marks = np.moveaxis(np.array(runs), 2, 0)
    return Score(errors, stated, *(mark.astype(bool) for mark in marks))


def _judge(problem, budget, seed, method):
    reseed(seed)
    with warnings.catch_warnings(action="ignore", category=tz.ResultWarning):
        run = tz.probability(
            problem.model, problem.inputs, above=problem.threshold, budget=budget, method=method, rng=seed
        )
    (low, high), ok = run.interval(), run.status == "ok"
    miss = run.value - problem.truth
    return (
        miss / problem.truth,
        run.relative_error,
        ok,
        ok and low <= problem.truth <= high,
        ok and abs(miss) > high - low,
    )


def sets(given):
    header("set", "problems", "calls", "`ok`", "hold", "far off", "median error", "least coverage")
    for budget in given.budgets:
        for name in given.sets:
            found = score(SETS[name].values(), budget, range(given.seeds), given.method)
            counts = found.ok.sum(axis=1)
            worst = np.where(2 * counts > given.seeds, found.held.sum(axis=1) / counts.clip(1), 2).argmin()
            least = f"{found.held[worst].sum()}/{counts[worst]}, {list(SETS[name])[worst]}"
            row(name, str(len(SETS[name])), f"{budget:,}", *found.cells, percent(np.median(found.rmse)), least)


def problems(given):
    header("problem", "calls", "`ok`", "hold", "far off", "relative RMSE")
    for budget in given.budgets:
        for name, problem in _chosen(given).items():
            found = score([problem], budget, range(given.seeds), given.method)
            row(name, f"{budget:,}", *found.cells, percent(found.rmse[0]))


def ablation(given):
    """Errors are over those with nothing off: their geometric mean, and the problem that loses most."""
    header("switched off", "`ok`", "hold", "far off", "error", "most lost")
    chosen = _chosen(given)
    options = chosen.values(), given.budgets[-1], range(given.seeds)
    whole = score(*options)
    row("nothing", *whole.cells, "1", "")
    for switch in SWITCHES:
        with mock.patch.object(tuning, switch, 0):
            found = score(*options)
        ratios = found.typical_error / whole.typical_error
        lost = f"{list(chosen)[ratios.argmax()]}: {ratios.max():.2g}"
        row(f"`{switch}`", *found.cells, f"{np.exp(np.log(ratios).mean()):.2f}", lost)


def _chosen(given):
    return {name: SETS[each][name] for each in given.sets for name in SETS[each] if given.only in name}


def main():
    tables = {table.__name__: table for table in (sets, problems, ablation)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables, nargs="?", default="sets")
    parser.add_argument("--sets", nargs="+", choices=list(SETS), default=TUNED_ON)
    parser.add_argument("--budgets", nargs="+", type=int, default=[300, 2000, 10_000])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--only", default="", help="the problems whose name holds this text")
    given = parser.parse_args()
    tables[given.table](given)


if __name__ == "__main__":
    main()
