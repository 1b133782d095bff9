"""Section 3.6.2: counting the assignments that satisfy a formula, with the three estimators for tied outputs."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from tailzone.estimators.core.inputs import as_space
from tailzone.estimators.methods.splitting.curve import TailCurve
from tailzone.estimators.sampling.splitting.kernels import Gibbs
from tailzone.estimators.sampling.splitting.population import Population, Rule
from tailzone.studies import evidence, layout, verdicts
from tailzone.studies.result import Chart, Findings
from tailzone.studies.study import Experiment, Runs, Series, Trial
from tailzone.studies.walter.models import SAT_CLAUSES, SAT_VARIABLES, satisfied_clauses, satisfying_assignments

_PARTICLES = 1000
_MAX_CALLS_PER_PARTICLE = 20_000


def _run(rule: Rule, rng: np.random.Generator) -> Trial:
    """Its data is the pure Poisson estimate from the same walks, and their replacements for each particle."""
    walks = Population(
        satisfied_clauses,
        SAT_VARIABLES,
        rng,
        _PARTICLES,
        budget=_MAX_CALLS_PER_PARTICLE * _PARTICLES,
        at_once=_PARTICLES - 1,
        rule=rule,
        kernel=Gibbs(as_space(SAT_VARIABLES)),
    )
    walks.climb(SAT_CLAUSES - 1, 2 * SAT_VARIABLES)
    estimate, marked = (
        replace(TailCurve(walks, marks).probability(SAT_CLAUSES - 1), calls=walks.calls) for marks in (None, rng)
    )
    return Trial.of(estimate, (Trial.of(marked), walks.replacements / _PARTICLES))


def _read(runs: Mapping[str, Runs]) -> Findings:
    count = satisfying_assignments()
    exact, loose, strict = count / 2**SAT_VARIABLES, runs["SAT, non-strict"], runs["SAT, strict"]
    ours = {
        "non-strict": loose,
        "pure Poisson": Runs([replace(trial.data[0], seconds=trial.seconds) for trial in loose.trials]),
        "strict": strict,
    }
    rows = [verdicts.mean(f"The {label} walk, mean", series, exact=exact) for label, series in ours.items()]
    spreads = [series.spread for series in ours.values()]
    steps = [float(np.mean([each for _, each in series.data])) for series in (loose, strict)]
    rows += [
        verdicts.spread("The non-strict walk, ρ", loose, "0.179", 100, exact=exact, mark="by analogy"),
        verdicts.claim(
            "The three walks' ρ",
            "rises from non-strict to pure Poisson to strict",
            evidence.all_of(*(evidence.scatters_less(*pair) for pair in pairwise(ours.values()))),
            ", ".join(map(layout.percent, spreads)),
            mark="by analogy",
        ),
        verdicts.claim(
            "Replacements a particle",
            "far more for the non-strict walk (we take twice)",
            steps[0] > 2 * steps[1],
            f"{steps[0]:.0f} against {steps[1]:.0f}",
            mark="by analogy",
        ),
    ]
    caption = f"Pure Poisson reads the non-strict walks a second way. {layout.MISSED_WORDS}"
    panel = layout.runs_panel("", "probability that all clauses hold", ours, exact, log=True)
    return Findings(
        rows=rows,
        sheets=[layout.runs_sheet("runs", caption, ours, exact)],
        charts=[Chart(name="runs", caption="Every run's estimate, as in figure 3.8.", panels=[panel], height_cm=5.5)],
        remarks=[f"Exactly {count} of the {2**SAT_VARIABLES:,} assignments satisfy our formula."],
    )


SAT = Experiment(
    id="walter-sat",
    title="Counting the solutions of a formula",
    problem="The output is how many clauses a random assignment satisfies, so it has ties at every level. The source's "
    f"formula has 75 variables and is not printed. Ours has {SAT_VARIABLES} variables and {SAT_CLAUSES} random clauses "
    "of three, few enough for its solutions to be counted exactly.",
    settings=[("Particles", "1,000"), ("Moves", "two Gibbs sweeps over the variables for each replacement")],
    readings=[
        "A tie counts for pure Poisson only if its mark beats all of that walk's earlier marks at that level. "
        "Algorithms 5 and 19 compare it with the last one alone, which is biased."
    ],
    departures=[f"The formula has {SAT_VARIABLES} variables for the source's 75, so its probability is far larger."],
    series=[
        Series("SAT, non-strict", partial(_run, "non-strict"), 100, 100, 0.5),
        Series("SAT, strict", partial(_run, "strict"), 100, 100, 0.12),
    ],
    read=_read,
    basis="by analogy",
)
