"""Bilevel problems whose lower levels have closed forms."""

import numpy as np


class Toy:
    """A problem made of functions, which records the size of every batch that it solves."""

    def __init__(self, lower, upper, respond, objectives, constraints=None, step=None):
        self.lower, self.upper = np.array(lower, dtype=float), np.array(upper, dtype=float)
        self._respond, self._objectives, self._constraints = respond, objectives, constraints
        self._step = step
        self.batches = []

    def repair(self, x):
        return np.round(x / self._step) * self._step if self._step else x

    def respond(self, x):
        self.batches.append(len(x))
        return self._respond(x)

    def assess(self, x, y):
        limits = self._constraints(x, y) if self._constraints else [np.empty((len(x), 0))]
        return np.column_stack(self._objectives(x, y)), np.column_stack(limits)


def figure2(**options):
    """The paper's two roads. The response is the share on the tolled one."""
    return Toy(
        [0.5],
        [5],
        lambda toll: 1 / (1 + (toll - 0.5) ** 2),
        lambda toll, share: [-toll * share, 2 - share],
        **options,
    )


POLLUTION = np.array([1.0, 1.1, 1.2, 0.9, 1.0, 1.5, 1.5, 1.5, 1.5])
COST = np.array([0.5, 0.7, 0.4, 0.6, 0.4, 1.0, 1.0, 1.0, 1.0])
TIME = np.array([1.0, 1.1, 1.2, 0.9, 1.1, 3.0, 3.0, 3.0, 3.0])
ROUTES = np.array(
    [
        np.eye(9)[[a, b, c, d]].sum(axis=0)
        for a in (0, 5)
        for b in (1, 6)
        for c in (2, 7)
        for d in (3, 4, 8)
    ]
)
CLASSES = {
    "model1": [(1.0, 4.0, 4.2)],
    "model2": [(0.2, 4.0, 4.0), (0.3, 3.8, 3.9), (0.4, 3.6, 3.9), (0.1, 3.5, 3.8)],
}
# A follower mixes two routes that differ on one section of the road.
FIRST, SECOND = np.nonzero(np.triu(ROUTES @ ROUTES.T == 3))


def _figure6_flows(tolls, target_cost, target_time):
    cost = ROUTES @ COST + tolls @ ROUTES[:, :5].T - target_cost
    time = ROUTES @ TIME - target_time
    dearer, slower = cost[:, SECOND] - cost[:, FIRST], time[SECOND] - time[FIRST]
    mix = np.clip(-(cost[:, FIRST] * dearer + time[FIRST] * slower) / (dearer**2 + slower**2), 0, 1)
    best = ((cost[:, FIRST] + mix * dearer) ** 2 + (time[FIRST] + mix * slower) ** 2).argmin(axis=1)
    mix = mix[np.arange(len(tolls)), best, None]
    return (1 - mix) * ROUTES[FIRST[best]] + mix * ROUTES[SECOND[best]]


def figure6(model):
    """The paper's nine roads. The response is the flow on each tolled road, then pollution."""

    def respond(tolls):
        flows = sum(share * _figure6_flows(tolls, *target) for share, *target in CLASSES[model])
        return np.column_stack([flows[:, :5], flows @ POLLUTION])

    return Toy(
        [0.5, 0.3, 0.6, 0.4, 0.6],
        [5] * 5,
        respond,
        lambda tolls, y: [-(tolls * y[:, :5]).sum(axis=1), y[:, 5]],
    )


def sphere(objectives, variables):
    """DTLZ2, with the distance variables' errors as the response. The front is the unit sphere."""

    def positions(x, errors):
        angles, radius = x[:, : objectives - 1].T * np.pi / 2, 1 + (errors**2).sum(axis=1)
        columns = []
        for angle in angles:
            columns.append(radius * np.sin(angle))
            radius = radius * np.cos(angle)
        return [*columns, radius]

    return Toy([0] * variables, [1] * variables, lambda x: x[:, objectives - 1 :] - 0.3, positions)


def bridges(count, groups=30):
    """Separate toll bridges, whose drivers leave in groups as the toll passes what they will pay.

    The response, the share who stay, is a staircase. Those who leave pollute.
    """
    rng = np.random.default_rng(0)
    worth = rng.random((count, groups)) * rng.uniform(0.2, 1, (count, 1))
    detour = rng.random(count)
    return Toy(
        [0] * count,
        [1] * count,
        lambda tolls: (tolls[..., None] < worth).mean(axis=2),
        lambda tolls, stay: [-(tolls * stay).sum(axis=1), (1 - stay) @ detour],
    )
