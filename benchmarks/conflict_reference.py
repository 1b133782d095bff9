"""A second conflict simulator, for checking: fixed small steps in plain NumPy, sharing no code with the product.

It reads the table of a flat-frame scenario. Crossings between steps are made up for by widening the minima by
0.5826 standard deviations of a step (Broadie, Glasserman and Kou 1997). Rare conflicts are sampled from a mixture
of mean shifts, each found by trying 720 points of the circle. A shared wind is drawn as a vector at each aircraft,
and its part along the track is added to the error.
"""

import math
from itertools import combinations

import numpy as np
from scipy.special import logsumexp

WIDENING = 0.5826


def aircraft(east, north, track_deg, speed_kt=480, **keys):
    return {"start_nmi": [east, north], "track_deg": track_deg, "speed_kt": speed_kt, **keys}


def scenario(*flights, **keys):
    return {"kind": "conflict", "aircraft": list(flights), **keys}


def solve(table, *, seed=0, budget=None, method=None):
    """The product's result for a scenario's table."""
    import tailzone as tz

    return tz.run(table, seed=seed, budget=budget, method=method)


def _plan(flight, table, times):
    """Planned positions (time, 3), rotations (time, 3, 3) of the errors, and their variances (time, 3)."""
    ages = np.maximum(times - flight.get("entry_min", 0), 0)
    if "waypoints_nmi" in flight:
        points = np.array(flight["waypoints_nmi"], dtype=float)
    else:
        track = math.radians(flight["track_deg"])
        points = np.array(flight["start_nmi"]) + np.array([[0, 0], [math.sin(track), math.cos(track)]])
    legs = np.diff(points, axis=0)
    lengths = np.hypot(*legs.T)
    durations = 60 * lengths / flight["speed_kt"]
    starts = np.cumsum(durations) - durations
    leg = np.searchsorted(starts, ages, side="right") - 1
    level = points[leg] + legs[leg] * ((ages - starts[leg]) / durations[leg])[:, None]
    feet = 100.0 * flight.get("flight_level", 0)
    climbing = np.maximum(times - max(flight.get("climb_from_min", 0), flight.get("entry_min", 0)), 0)
    heights = feet + flight.get("climb_ft_per_min", 0) * climbing
    if "to_flight_level" in flight:
        heights = heights.clip(*sorted([feet, 100.0 * flight["to_flight_level"]]))
    east, north = (legs / lengths[:, None])[leg].T
    zero = np.zeros_like(east)
    turns = np.array([[east, -north, zero], [north, east, zero], [zero, zero, zero + 1]]).transpose(2, 0, 1)
    defaults = {"along_track_nmi_per_min": 0.25, "cross_track_nmi_per_min": 0.2, "vertical_ft_per_min": 0}
    growth = np.array([flight.get(key, table.get(key, default)) for key, default in defaults.items()])
    return np.c_[level, heights], turns, (ages[:, None] * growth) ** 2


def _wind(table, plans, growths):
    """The wind's share; a root (time, aircraft, aircraft) of its correlation in space; the errors' covariance.

    That covariance, (time, aircraft, aircraft), is of the along-track errors of different aircraft.
    """
    wind = table.get("wind", {"share": 0})
    places = np.stack([plan[0][:, :2] for plan in plans], axis=1)
    pushes = np.stack([plan[1][:, :2, 0] for plan in plans], axis=1) * np.sqrt(growths[:, :, :1])
    field = np.exp(-np.linalg.norm(places[:, :, None] - places[:, None], axis=3) / wind.get("correlation_nmi", 200))
    steps = wind["share"] * field * np.einsum("tik,tjk->tij", pushes, pushes) * (1 - np.eye(len(plans)))
    return wind["share"], np.linalg.cholesky(field + 1e-12 * np.eye(len(plans))), np.cumsum(steps, axis=0)


def _crossed(plans, pair, k, covariance):
    """What a covariance of two along-track errors adds to that of the offset."""
    outer = np.outer(plans[pair[0]][1][k][:, 0], plans[pair[1]][1][k][:, 0])
    return -covariance[pair] * (outer + outer.T)


def _aims(plans, shared, pair, radius, height, every):
    """(β², time index, pull on each of the two aircraft) of the likeliest conflict at some of the times."""
    (first, turns_1, variances_1), (second, turns_2, variances_2) = (plans[index] for index in pair)
    angles = np.linspace(0, 2 * math.pi, 720, endpoint=False)
    circle = radius * np.c_[np.cos(angles), np.sin(angles)]
    for k in range(len(first) - 1, -1, -every):
        covariance = (turns_1[k] * variances_1[k]) @ turns_1[k].T + (turns_2[k] * variances_2[k]) @ turns_2[k].T
        covariance += _crossed(plans, pair, k, shared[k])
        inverse, offset = np.linalg.inv(covariance + 1e-6 * np.eye(3)), first[k] - second[k]
        if covariance[2, 2] == 0 and abs(offset[2]) > height:
            continue
        moves = circle - offset[:2] if np.hypot(*offset[:2]) > radius else np.zeros((1, 2))
        move = moves[np.argmin(np.einsum("ak,kl,al->a", moves, inverse[:2, :2], moves))]
        move = np.r_[move, np.clip(offset[2], -height, height) - offset[2]]
        pull = inverse @ move
        yield move @ pull, k, {pair[0]: turns_1[k].T @ pull, pair[1]: -turns_2[k].T @ pull}


def simulate(table, paths, *, window_min=(0, 20), step_min=0.01, aimed=False, seed=0):
    """The probability of any conflict within the window, and its standard error."""
    rng = np.random.default_rng(seed)
    times = np.linspace(*window_min, round((window_min[1] - window_min[0]) / step_min) + 1)
    if "wind" in table:  # the wind must be followed from the start
        times = np.r_[np.arange(0, window_min[0] - 1e-9, 0.05), times]
    flights, question = table["aircraft"], table.get("question", {})
    radius, height = question.get("closer_than_nmi", 5), question.get("closer_than_ft", 1000) - 1e-6
    plans, pairs = [_plan(flight, table, times) for flight in flights], list(combinations(range(len(flights)), 2))
    variances = np.stack([plan[2] for plan in plans], axis=1)  # (time, aircraft, 3)
    growths = np.diff(variances, axis=0, prepend=0)
    share, roots, shared = _wind(table, plans, growths)
    shared_steps = np.diff(shared, axis=0, prepend=0)

    aims = (
        [aim for pair in pairs for aim in _aims(plans, shared, pair, radius, height, 10)] if aimed else [(0.0, 0, {})]
    )
    aims = [aim for aim in aims if times[aim[1]] >= window_min[0]] if aimed else aims
    least = min(aim[0] for aim in aims)
    aims = [aim for aim in aims if aim[0] < least + 25]
    ends, pulls = np.array([aim[1] for aim in aims]), np.zeros((len(aims), len(flights), 3))
    for row, (_, _, own) in enumerate(aims):
        for index, pull in own.items():
            pulls[row, index] = pull
    energies = (pulls**2 * variances[ends]).sum(axis=(1, 2)) / 2
    energies += np.einsum("ai,aij,aj->a", pulls[:, :, 0], shared[ends], pulls[:, :, 0]) / 2
    log_shares = -energies - logsumexp(-energies)
    chosen = rng.choice(len(aims), paths, p=np.exp(log_shares))
    drifts, drift_ends = pulls[chosen].transpose(1, 2, 0).copy(), ends[chosen]

    errors, hit, log_ratio = np.zeros((len(flights), 3, paths)), np.zeros(paths, dtype=bool), np.full(paths, -np.inf)
    for k, time in enumerate(times):
        for index, axis in zip(*np.nonzero(growths[k]), strict=True):
            growth = growths[k, index, axis]
            errors[index, axis] += math.sqrt(growth * (1 if axis else 1 - share)) * rng.standard_normal(paths)
            errors[index, axis] += growth * drifts[index, axis] * (k <= drift_ends)
        if share:
            gusts = roots[k] @ rng.standard_normal((2, len(flights), paths))
            for index, plan in enumerate(plans):
                errors[index, 0] += math.sqrt(share * growths[k, index, 0]) * (plan[1][k][:2, 0] @ gusts[:, index])
            errors[:, 0] += shared_steps[k] @ drifts[:, 0] * (k <= drift_ends)
        for row in np.flatnonzero(ends == k):
            term = pulls[row].ravel() @ errors.reshape(-1, paths) - energies[row] + log_shares[row]
            log_ratio = np.logaddexp(log_ratio, term)
        places = [plan[0][k][:, None] + plan[1][k] @ error for plan, error in zip(plans, errors, strict=True)]
        for pair in pairs:
            if time < max(window_min[0], *(flights[index].get("entry_min", 0) for index in pair)):
                continue
            short = k + 1 if time == window_min[0] else k  # the step into the window is a long one
            step = sum((plans[index][1][k] * growths[short, index]) @ plans[index][1][k].T for index in pair)
            step += _crossed(plans, pair, k, shared_steps[short])
            x, y, z = places[pair[0]] - places[pair[1]]
            near = np.flatnonzero((x * x + y * y < (radius + 2) ** 2) & ~hit)
            x, y, z = x[near], y[near], z[near]
            distance = np.hypot(x, y)
            across = np.sqrt(step[0, 0] * x * x + 2 * step[0, 1] * x * y + step[1, 1] * y * y + 1e-12) / distance
            hit[near] = (distance < radius + WIDENING * across) & (abs(z) < height + WIDENING * math.sqrt(step[2, 2]))
    terms = hit * np.exp(-log_ratio)
    return float(terms.mean()), float(terms.std() / math.sqrt(paths))
