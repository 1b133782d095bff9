"""The failure modes in an event's weighted sample: its points grouped by their categories, then by direction."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Bools, Floats, Ints
from tailzone.estimators.core.inputs import InputSpace
from tailzone.estimators.sampling.layout import InputLayout
from tailzone.estimators.sampling.normals import reliability_index, squared_lengths
from tailzone.estimators.sampling.resampling import distinct_rows, systematic_resample
from tailzone.estimators.sensitivity.directions import parts_by_direction

_POINTS = 4000  # drawn from the sample: enough to tell a mode of 1%
_MIN_POINTS = 10
_MAX_STATES = 4  # of an input that is not listed: with more it is a count, and is taken as continuous
_RAISED = 3.0  # a category so many times likelier in the event than out of it helps to cause it
_NO_USUAL = 0.6  # a likelier category is the ordinary state of its input, and causes nothing
_MIN_FRACTION = 0.005  # of a combination of categories that is a mode of its own
_COVERED = 0.8  # where those combinations hold less, they are too many to list
_CHAINS_CLUMP_FROM = 7  # inputs
_SAME_CHAIN = 0.8  # the squared distance for each input within which two states are one; for independent ones it is 2
_ROUND = 0.9  # the spread of the distances over that of the depths; beyond a plane it is 1 or more
_MIDDLE = (0.2, 0.8)  # the quantiles that give a spread, untouched by outliers from a mode too small to stand alone
_NAMED_INPUTS = 3
_MIN_INFORMATION = 0.25  # nats: as from a shift of 0.7 standard deviations


@dataclass(frozen=True)
class FailureMode:
    """One way in which the event happens.

    Attributes
    ----------
    share : float
        Of the event's probability, by the run's own sample. It has no interval.
    description : str
        What drives it, such as "high load, low strength".
    inputs : tuple of str
        The inputs that the description names.
    point : dict
        A typical point of its sample: each input's value by name, in physical units.
    """

    share: float
    description: str
    inputs: tuple[str, ...]
    point: dict[str, float]

    def __repr__(self) -> str:
        return f"<FailureMode {self.share:.1%}: {self.description}>"


def find_modes(u: Floats, weights: Floats, space: InputSpace, probability: float) -> tuple[FailureMode, ...]:
    """The modes of these weighted points of an event of about that `probability`, the likeliest first."""
    rng = np.random.default_rng(0)
    equal = np.ptp(weights) == 0
    u, weights = distinct_rows(u, weights)
    from_chains = bool(equal and np.ptp(weights) > 0)
    if len(u) < _MIN_POINTS:
        return ()
    rows, repeats = np.unique(systematic_resample(weights, _POINTS, rng), return_counts=True)
    u, weights = u[rows], repeats / _POINTS
    layout = _categorical(space)
    x, categories = layout.split(u)
    modes = []
    for needed, members in _by_categories(layout, categories, weights):
        given = probability * weights[members].sum() / math.prod(layout.probabilities[pair] for pair in needed)
        labels = _by_direction(x[members], weights[members], reliability_index(given), from_chains, rng)
        for part in (members[labels == label] for label in np.unique(labels)):
            modes.append(_described(u[part], weights[part], [int(layout.discrete[row]) for row, _ in needed], space))
    return tuple(sorted(modes, key=lambda mode: -mode.share))


def _categorical(space: InputSpace) -> InputLayout:
    layout = InputLayout.of(space)
    kept = [
        row
        for row, column in enumerate(layout.discrete)
        if space.marginals[column].is_listed or len(layout.cells[row].probabilities) <= _MAX_STATES
    ]
    discrete = layout.discrete[kept]
    return InputLayout(
        np.setdiff1d(np.arange(space.dimension), discrete), discrete, [layout.cells[row] for row in kept]
    )


def _by_categories(layout: InputLayout, categories: Ints, weights: Floats) -> list[tuple[list[tuple[int, int]], Ints]]:
    """Each group's rows, with the pairs of a discrete input and its category that the group needs."""
    whole: list[tuple[list[tuple[int, int]], Ints]] = [([], np.arange(len(weights)))]
    if not layout.cells:
        return whole
    priors = layout.probabilities
    given = np.array([np.bincount(column, weights, priors.shape[1]) for column in categories.T])
    raised = (given * (1 - priors) > _RAISED * priors * (1 - given)) & (given > _MIN_FRACTION)
    raised[np.arange(len(priors)), layout.usual] &= priors.max(axis=1) < _NO_USUAL
    pairs = np.argwhere(raised)
    if not len(pairs):
        return whole
    combinations, which = np.unique(categories[:, pairs[:, 0]] == pairs[:, 1], axis=0, return_inverse=True)
    fractions = np.bincount(which.ravel(), weights).astype(float)
    owners = _owners(combinations, fractions, priors[raised])
    if fractions[owners >= 0].sum() < _COVERED:
        return whole
    labels = owners[which.ravel()]
    return [
        (
            [(int(row), int(category)) for row, category in pairs[combinations[owner]]] if owner >= 0 else [],
            np.flatnonzero(labels == owner),
        )
        for owner in np.unique(labels)
    ]


def _owners(combinations: Bools, fractions: Floats, priors: Floats) -> Ints:
    """For each combination, itself if it is a mode, or the mode to which it only adds by accident; else -1."""
    owners = np.full(len(fractions), -1)
    modes: list[int] = []
    for each in np.argsort(combinations.sum(axis=1), kind="stable"):
        accidents = {
            mode: fractions[mode] * np.prod((priors / (1 - priors))[combinations[each] & ~combinations[mode]])
            for mode in modes
            if (combinations[each] >= combinations[mode]).all()
        }
        if fractions[each] > _MIN_FRACTION + _RAISED * sum(accidents.values()):
            owners[each] = each
            modes.append(each)
        elif accidents:
            owners[each] = max(accidents, key=accidents.__getitem__)
    return owners


def _by_direction(x: Floats, weights: Floats, index: float, from_chains: bool, rng: Generator) -> Ints:
    if not from_chains:
        return parts_by_direction(x, index, rng)
    rows, groups = np.unique(_leaders(x, weights), return_inverse=True)
    labels = parts_by_direction(x[rows], index, rng)
    # A few families of particles leave gaps in a round event too.
    return np.zeros(len(x), dtype=int) if _is_round(x[rows], labels) else labels[groups]


def _is_round(x: Floats, labels: Ints) -> bool:
    """Whether the parts hug a sphere: their distances from the origin then vary less than their depths do."""
    radial = deep = 0.0
    for part in (x[labels == label] for label in np.unique(labels)):
        mean = np.median(part, axis=0)
        radial += len(part) * np.ptp(np.quantile(np.linalg.norm(part, axis=1), _MIDDLE))
        deep += len(part) * np.ptp(np.quantile(part @ mean, _MIDDLE)) / max(np.linalg.norm(mean), 1e-300)
    return bool(radial < _ROUND * deep)


def _leaders(x: Floats, weights: Floats) -> Ints:
    """For each row, one that stands for it. Among many inputs, the states of one Markov chain would pass for a mode."""
    if x.shape[1] < _CHAINS_CLUMP_FROM:
        return np.arange(len(x))
    leaders = np.full(len(x), -1)
    for row in np.argsort(-weights):
        if leaders[row] < 0:
            free = np.flatnonzero(leaders < 0)
            leaders[free[squared_lengths(x[free] - x[row]) < _SAME_CHAIN * x.shape[1]]] = row
    return leaders


def _described(u: Floats, weights: Floats, needed: list[int], space: InputSpace) -> FailureMode:
    """`needed` are the columns of the discrete inputs whose categories define the mode."""
    variates = u if space.root is None else u @ space.root.T
    relative = weights / weights.sum()
    means = relative @ variates
    variances = (relative @ np.square(variates - means)).clip(1e-12)
    # The divergence of a normal distribution with these moments from the standard one, less what noise gives.
    information = (means**2 + variances - 1 - np.log(variances)) / 2 - 4 * (relative @ relative)
    information[needed] = 0
    if len(u) < _MIN_POINTS:
        information = np.where(np.abs(means) > 2, means**2 / 2, 0.0)
    typical = np.square(variates - means) @ (information.clip(0) + 0.1)
    point = space.to_physical(u[[typical.argmin()]])[0]
    order = [column for column in np.argsort(-information).tolist() if column not in needed]
    telling = [column for column in order if information[column] > max(_MIN_INFORMATION, 0.1 * information.max())]
    named = telling[:_NAMED_INPUTS]
    words = [f"{space.names[column]} = {point[column]:g}" for column in needed]
    spreads = np.where(space.discrete, 1.0, variances)  # that of a category's normal variate means nothing
    words += [_state(space.names[column], means[column], spreads[column], point[column]) for column in named]
    if len(telling) > len(named):
        words[-1] += f" and {len(telling) - len(named)} more"
    elif not words and information.sum() > 1:
        words.append("many inputs together")
    return FailureMode(
        share=float(weights.sum()),
        description=", ".join(words) or "no input stands out",
        inputs=tuple(space.names[column] for column in needed + named),
        point=dict(zip(space.names, point.tolist(), strict=True)),
    )


def _state(name: str, mean: float, variance: float, typical: float) -> str:
    if variance < 0.3 and abs(mean) < 1:
        return f"{name} near {typical:.3g}"
    if variance > 1.5 and mean**2 < variance / 4:
        return f"{name} far out either way"
    return f"{'high' if mean > 0 else 'low'} {name}"
