"""The range in which each price is searched, with a cap derived where the user gave none.

A follower stops paying an uncapped toll once that outweighs its way around all such tolls. So the
greatest useful rise of a price, over the followers k and the toll's edges e, is

    r = max (D_k − C_ke) / (m_k u_e)

D_k is the generalised cost of that detour, at the other tolls' highest prices and at the times
that result if everybody takes it. C_ke is the least generalised cost of a route over e, at the
lowest prices and free-flow times. m_k is the class's toll multiplier, and u_e the units charged.
Where trips respond, not driving is a detour too: D_k is at most the cost at which nearly all go.
"""

from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from roadtoll._types import Bools, Floats, Ints
from roadtoll.errors import InputError, listing
from roadtoll.flow.model import FlowModel, Followers, flow_model
from roadtoll.flow.responses import cost_at_share
from roadtoll.flow.targets import least_weights, targets
from roadtoll.followers.solvers import new_solver, solver_for
from roadtoll.model.network.shortest_paths import ShortestPaths
from roadtoll.model.network.tolls import Entries
from roadtoll.model.scenario import Scenario, roads_of
from roadtoll.search.parameters import CAPS


@dataclass(frozen=True, eq=False)
class Bounds:
    """An entry for each toll. A `step` of 0 allows any price. `least_on` is that of `Tolls`."""

    lower: Floats
    upper: Floats
    step: Floats
    derived: Bools
    least_on: Floats

    def subset(self, kept: Ints) -> "Bounds":
        """The bounds of some tolls alone."""
        return Bounds(*(each[kept] for each in vars(self).values()))

    @property
    def price_counts(self) -> Floats:
        """How many prices each toll has from its lowest to its highest: inf without a step."""
        ranges, stepped = self.upper - self.lower, self.step > 0
        steps = np.round(ranges / np.where(stepped, self.step, 1.0))
        return np.where(stepped | (ranges == 0), steps + 1, np.inf)

    def repair(self, prices: Floats) -> Floats:
        """The nearest allowed prices."""
        if (stepped := self.step > 0).any():
            steps = np.round(prices / np.where(stepped, self.step, 1.0))
            prices = np.where(stepped, np.round(steps * self.step, 12), prices)
        if self.least_on.any():
            on = np.maximum(prices, self.least_on)
            prices = np.where(prices < self.least_on / 2, 0.0, on)
        return np.clip(prices, self.lower, self.upper) + 0.0  # Adding 0 turns -0.0 into 0.0.


def price_bounds(scenario: Scenario) -> Bounds:
    """Return the bounds of each toll's price, all of them finite."""
    model = flow_model(scenario)
    tolls = model.tolls
    if not tolls.names:
        raise InputError(
            "No edge is tolled, so there is nothing to price. Set toll=True on some edges, or "
            "choose them with add_toll or add_cordon."
        )
    derived = np.isinf(tolls.upper)
    upper = tolls.upper.copy()
    if derived.any():
        rise = _greatest_useful_rise(scenario, model, derived)
        rise = np.maximum(rise, CAPS.least_rise * (rise.max() or 1.0))
        caps = np.maximum(tolls.lower + rise * (1 + CAPS.headroom), tolls.least_on)
        last_digit = 10 ** (np.floor(np.log10(caps)) + 1 - CAPS.digits)
        grain = np.where(tolls.step > 0, tolls.step, last_digit)
        upper[derived] = np.round(np.ceil(caps / grain) * grain, 12)[derived]
    return Bounds(tolls.lower, upper, tolls.step, derived, tolls.least_on)


def _greatest_useful_rise(scenario: Scenario, model: FlowModel, uncapped: Bools) -> Floats:
    """How far each price can rise before it outweighs anybody's way around the uncapped tolls."""
    tolls, classes = model.tolls, model.classes
    shut = tolls.charged_by(uncapped)
    around = classes.usable & ~(shut & (classes.toll_multiplier > 0)[:, None])
    highest = np.where(uncapped, tolls.lower, tolls.upper)
    payers = {
        index: members
        for index in np.flatnonzero(classes.toll_multiplier > 0).tolist()
        if len(members := np.flatnonzero(model.followers.user_class == index))
    }
    giving_up = np.full(len(model.followers), np.inf)
    if model.responses is not None:
        curves = solver_for(scenario, "compiled").demand_curves(CAPS.gap)
        giving_up = cost_at_share(curves, CAPS.last_share)
    captive = np.zeros(len(model.followers), dtype=bool)
    for index, members in payers.items():
        captive[members] = np.isinf(least_weights(model, model.time, around[index], members))
        if (stuck := captive & np.isinf(giving_up)).any():
            _refuse_unbounded(scenario, model, uncapped, np.flatnonzero(stuck))
    time = model.time
    if model.delays is not None and not captive.all():
        others = Followers(*(column[~captive] for column in vars(model.followers).values()))
        diverted = replace(
            model, classes=replace(classes, usable=around), followers=others, responses=None
        )
        time = new_solver(diverted, "compiled").assign(highest, CAPS.gap).edge_time
    charging = uncapped[tolls.entries.toll] & (tolls.entries.units > 0)
    entries = tolls.entries.where(charging)
    units = _units_of_a_use(scenario, model, entries)
    rise = np.zeros(len(tolls.names))
    for index, members in payers.items():
        weight = model.money(index, highest) + classes.value_of_time[index] * time
        detour = np.minimum(
            least_weights(model, weight, around[index], members), giving_up[members]
        )
        if classes.quadratic[index]:
            saving = np.full(len(units), _quadratic_saving(model, index, members, detour))
        else:
            saving = _linear_saving(model, index, members, detour, shut)[entries.edge]
        np.maximum.at(rise, entries.toll, saving / units / classes.toll_multiplier[index])
    return rise


def _linear_saving(
    model: FlowModel, user_class: int, members: Ints, detour: Floats, edges: Bools
) -> Floats:
    """The most that any follower saves by a route over each of the marked edges."""
    classes, followers, arcs = model.classes, model.followers, model.arcs
    weight = model.money(user_class, model.tolls.lower)
    weight += classes.value_of_time[user_class] * model.time
    usable, marked = classes.usable[user_class], arcs.along(edges)
    cells = len(members) * max(len(marked), arcs.vertex_count)
    if cells > CAPS.most_blocks * CAPS.cells_at_once:
        saved = detour - least_weights(model, weight, usable, members)
        return np.full(len(edges), saved.max())
    paths, saving = ShortestPaths(arcs, weight, usable), np.zeros(len(edges))
    blocks = min(1 + cells // CAPS.cells_at_once, len(members))
    for block in np.array_split(np.arange(len(members)), blocks):
        origins, before = np.unique(followers.origin[members[block]], return_inverse=True)
        ends, after = np.unique(followers.destination[members[block]], return_inverse=True)
        over = paths.distances_from(origins)[:, arcs.tail[marked]][before]
        over += weight[arcs.edge[marked]]
        over += paths.distances_to(ends)[:, arcs.head[marked]][after]
        np.maximum.at(saving, arcs.edge[marked], (detour[block, None] - over).max(axis=0))
    return saving


def _quadratic_saving(model: FlowModel, user_class: int, members: Ints, detour: Floats) -> float:
    """A quadratic driver never quite gives a road up, but pays less and less beyond this toll."""
    usable, value_of_time = (
        model.classes.usable[user_class],
        model.classes.value_of_time[user_class],
    )
    cheapest = least_weights(model, model.money(user_class, model.tolls.lower), usable, members)
    fastest = least_weights(model, model.time, usable, members)
    cost_target, time_target = targets(model, members).T
    missed = detour - cheapest - value_of_time * np.minimum(fastest, time_target)
    return float(2 * (missed + np.maximum(cost_target - cheapest, 0)).max())


def _units_of_a_use(scenario: Scenario, model: FlowModel, entries: Entries) -> Floats:
    """The units that a driver on each entry's edge pays for.

    The shortest piece of a distance toll would give a cap far above any that matters, so such a
    toll counts the distance that its users drive on average.
    """
    tolls = model.tolls
    units, of_entry = entries.units.copy(), entries.toll
    one_of_each = np.zeros(len(tolls))
    one_of_each[of_entry] = units
    if uneven := np.unique(of_entry[units != one_of_each[of_entry]]).tolist():
        lowest = solver_for(scenario, "compiled").assign(tolls.lower, CAPS.gap)
        total, users = np.zeros((2, len(tolls)))
        for part in lowest.parts():
            driven = part.incidence @ tolls.matrix
            total += part.route_trips @ driven
            users += part.route_trips @ (driven > 0)
        for toll in uneven:
            own = of_entry == toll
            units[own] = total[toll] / users[toll] if users[toll] else units[own].max()
    return units


def _refuse_unbounded(
    scenario: Scenario, model: FlowModel, uncapped: Bools, stuck: Ints
) -> NoReturn:
    tolls, followers = model.tolls, model.followers
    nodes = [roads_of(scenario).nodes[node] for node in model.arcs.node]
    usable = model.classes.usable[followers.user_class[stuck[0]]]
    shut = np.flatnonzero(uncapped).tolist()
    for toll in shut[:200]:  # Tolls are reopened for as long as the first trip stays stuck.
        others = [each for each in shut if each != toll]
        around = usable & ~tolls.charged_by(np.isin(np.arange(len(tolls)), others))
        if np.isinf(least_weights(model, model.time, around, stuck[:1])[0]):
            shut = others
    trips = [(nodes[followers.origin[each]], nodes[followers.destination[each]]) for each in stuck]
    raise InputError(
        f"Revenue is unbounded: trip {listing(trips, 3)} cannot avoid the tolls without a cap, "
        f"such as {listing(tolls.names[toll] for toll in shut)}. Give those a toll_max "
        "(max in a scenario file), add a free route, or let the trips respond."
    )
