"""k-means for weighted points, started from random seeds or by halving."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from tailzone.arrays import Floats, Ints


def centres_of(x: Floats, weights: Floats, labels: Ints) -> Floats:
    members = np.zeros((int(labels.max()) + 1, len(x)))
    members[labels, np.arange(len(x))] = weights
    return members @ x / members.sum(axis=1).clip(1e-300)[:, None]


def partitions(x: Floats, weights: Floats, max_count: float, rng: Generator) -> Iterator[Floats]:
    """Centres for about 1, 2, 4... clusters: each is cut across its longest axis, then all settle as k-means."""
    labels: Ints = np.zeros(len(x), dtype=np.intp)
    yield centres_of(x, weights, labels)
    for _ in range(int(math.log2(max(max_count, 1)))):
        offsets = x - centres_of(x, weights, labels)[labels]
        longest: Floats = rng.standard_normal((labels.max() + 1, x.shape[1]))
        for _ in range(4):  # power iteration, in all clusters at once
            longest = centres_of(offsets * np.einsum("ij,ij->i", offsets, longest[labels])[:, None], weights, labels)
            longest /= np.linalg.norm(longest, axis=1).clip(1e-150)[:, None]
        labels = 2 * labels + (np.einsum("ij,ij->i", offsets, longest[labels]) > 0)
        labels = _settle(x, weights, labels, steps=3)
        labels = (np.cumsum(np.bincount(labels) > 0) - 1)[labels]
        yield centres_of(x, weights, labels)


def k_means(x: Floats, weights: Floats, count: int, rng: Generator, steps: int = 0) -> Ints:
    """Each point's cluster, of at most `count`: seeds by k-means++, then Lloyd's `steps`. The weights add to 1."""
    seeds = [x[rng.choice(len(x), p=weights)]]
    distances = np.square(x - seeds[0]).sum(axis=1)
    while len(seeds) < count and (far := weights * distances).sum() > 0:
        seeds.append(x[rng.choice(len(x), p=far / far.sum())])
        distances = np.minimum(distances, np.square(x - seeds[-1]).sum(axis=1))
    return _settle(x, weights, nearest(x, np.array(seeds)), steps)


def _settle(x: Floats, weights: Floats, labels: Ints, steps: int) -> Ints:
    """Lloyd's steps: each point goes to the cluster whose centre is nearest."""
    for _ in range(steps):
        labels = nearest(x, centres_of(x, weights, labels)[np.bincount(labels) > 0])
    return labels


def nearest(x: Floats, centres: Floats) -> Ints:
    return np.argmax(x @ centres.T - 0.5 * np.einsum("ij,ij->i", centres, centres), axis=1)
