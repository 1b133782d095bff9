"""OpenTURNS's four rare-event methods, each set up to spend about a given budget on a problem with normal inputs.

OpenTURNS has no total budget, so a pilot run, not counted, finds how many steps a method takes.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import openturns as ot

ot.Log.Show(ot.Log.NONE)
ot.TBB.Disable()

METHODS = ("subset", "NAIS", "cross-entropy", "FORM + IS")
_PILOT_BATCH = 1000
_OVERRUN = 5  # times the budget: a run that has not ended by then has failed


@dataclass(frozen=True)
class Answer:
    value: float
    low: float
    high: float
    calls: int


class _Event:
    """The problem as a threshold event whose model is called on whole samples, and counts them."""

    def __init__(self, problem, most_calls):
        self.calls = 0

        def counted(x):
            self.calls += len(x)
            if self.calls > most_calls:
                raise RuntimeError("over budget")
            return problem.model(np.asarray(x))[:, None]

        self.law = ot.Normal([law.mean() for law in problem.inputs], [law.std() for law in problem.inputs])
        model = ot.PythonFunction(len(problem.inputs), 1, func_sample=counted)
        output = ot.CompositeRandomVector(model, ot.RandomVector(self.law))
        self.event = ot.ThresholdEvent(output, ot.Greater(), problem.threshold)


def _answer(algorithm, event, batch):
    # Subset sampling moves its chains once a block, so in one block it would hardly mix.
    blocks = 10 if isinstance(algorithm, ot.SubsetSampling | ot.PostAnalyticalImportanceSampling) else batch
    algorithm.setMaximumOuterSampling(blocks)
    algorithm.setBlockSize(batch // blocks)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    algorithm.run()
    result = algorithm.getResult()
    value, half = result.getProbabilityEstimate(), result.getConfidenceLength(0.95) / 2
    return Answer(value, value - half, value + half, event.calls)


def _run(method, problem, budget, batch, seed):
    ot.RandomGenerator.SetSeed(seed)
    event = _Event(problem, _OVERRUN * budget)
    try:
        if method == "subset":
            return _answer(ot.SubsetSampling(event.event, 2.0, 0.1), event, batch)
        if method == "NAIS":
            return _answer(ot.NAIS(event.event, 0.1), event, batch)
        if method == "cross-entropy":
            return _answer(ot.StandardSpaceCrossEntropyImportanceSampling(event.event, 0.1), event, batch)
        solver = ot.Cobyla()
        solver.setMaximumCallsNumber(budget // 3)
        solver.setStartingPoint(event.law.getRealization())
        form = ot.FORM(solver, event.event)
        form.run()
        return _answer(ot.PostAnalyticalImportanceSampling(form.getResult()), event, budget - event.calls)
    except (RuntimeError, TypeError, ValueError):  # OpenTURNS gives up with any of these
        return Answer(0.0, math.nan, math.nan, event.calls)


def set_up(method, problem, budget):
    """A function from a seed to an `Answer`. A failed run answers 0."""
    pilot = _run(method, problem, budget, _PILOT_BATCH, 10**6)
    steps = math.ceil(pilot.calls / _PILOT_BATCH) if pilot.value else 1 - math.floor(math.log10(problem.truth))
    return partial(_run, method, problem, budget, budget // max(steps, 1) // 10 * 10)
