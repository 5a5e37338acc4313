"""Whether a study chooses where to toll, and which of its tolls are then worth showing."""

import math

import numpy as np

from roadtoll._types import Bools, Floats
from roadtoll.model.measures.objectives import Constraint, Objective, built_in
from roadtoll.model.network.road_names import road_descriptions
from roadtoll.model.network.roads import own_toll_name
from roadtoll.model.scenario import Scenario, quantities_in_use, roads_of, tolls_of


def counts_sites(goal: Objective | Constraint) -> bool:
    """Whether an objective or a constraint is the built-in `active_tolls`."""
    return goal.name == "active_tolls" and built_in(goal) is not None


def chooses_sites(scenario: Scenario) -> bool:
    """Whether it matters which tolls are on, in a way that prices alone do not show."""
    tolls, appraisal = tolls_of(scenario), scenario.appraisal
    free = tolls.lower < tolls.upper
    if (free & (tolls.lower == 0)).sum() < 2:
        return False
    fewest, most = site_limits(scenario)
    for_welfare = any(each.name == "welfare" for each in quantities_in_use(scenario))
    return bool(
        any(counts_sites(each) and not each.maximize for each in scenario.objectives)
        or (fewest > 0 or most < free.sum())
        or (for_welfare and appraisal and appraisal.collection_per_toll)
        or tolls.least_on.any()
    )


def site_limits(scenario: Scenario) -> tuple[float, float]:
    """The fewest and the most active tolls that the constraints allow."""
    limits = list(filter(counts_sites, scenario.constraints))
    fewest = [math.ceil(each.at_least) for each in limits if each.at_least is not None]
    most = [math.floor(each.at_most) for each in limits if each.at_most is not None]
    return max(fewest, default=0), min(most, default=math.inf)


def tolls_to_show(scenario: Scenario, prices: Floats) -> Bools:
    """All tolls or, where sites are chosen, those that are on in any row of `prices`."""
    is_on = (np.atleast_2d(prices) > 0).any(axis=0)
    return np.asarray(is_on | (not chooses_sites(scenario)))


def site_roads(scenario: Scenario) -> dict[int, str]:
    """Where sites are chosen, the road of each toll that is only named after its edge's ids."""
    if not chooses_sites(scenario):
        return {}
    roads, tolls = roads_of(scenario), tolls_of(scenario)
    (edges, owners, _), names = tolls.entries, road_descriptions(roads)
    return {
        toll: names[edge]
        for edge, toll in zip(edges.tolist(), owners.tolist(), strict=True)
        if names[edge] and tolls.names[toll].endswith(own_toll_name(roads.edges[edge]))
    }


def site_labels(scenario: Scenario) -> list[str]:
    """Each toll's name, with its road where sites are chosen and the name says little."""
    roads = site_roads(scenario)
    names = enumerate(scenario.toll_names)
    return [f"{roads[toll]}, {name}" if toll in roads else name for toll, name in names]
