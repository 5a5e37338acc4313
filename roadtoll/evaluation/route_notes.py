"""What a reader should know about the routes of an outcome, in sentences."""

import numpy as np

from roadtoll._formatting import counted, share
from roadtoll._types import Floats
from roadtoll.followers.assignment import Assignment
from roadtoll.model.attributes import area_names
from roadtoll.model.network.roads import Roads
from roadtoll.model.scenario import Scenario, roads_of


def route_notes(scenario: Scenario, assignment: Assignment) -> list[str]:
    """The notes on trips that do what a planner may not have meant to allow."""
    tolls, roads = assignment.model.tolls, roads_of(scenario)
    areas = area_names(roads.attributes)
    cordons = [
        toll
        for toll in np.flatnonzero(assignment.prices > 0).tolist()
        if tolls.basis[toll] == "passage" and tolls.names[toll] in areas
    ]
    entering, turning = {toll: np.zeros(2) for toll in cordons}, 0.0
    for part in assignment.parts() if cordons or roads.turn_bans else ():
        for toll in cordons:
            entering[toll] += _entering(part, toll)
        if roads.turn_bans:
            turning += _turning_round(part, roads)
    notes = [
        f"Trips that enter cordon {tolls.names[toll]!r} more than once pay several "
        f"times: {counted(again, 'trip')}, or {share(again / paying)} of those that pay. "
        "A toll per trip is paid once."
        for toll, (paying, again) in entering.items()
        if again
    ]
    if turning:
        notes.append(
            f"Some get round a banned turn by a U-turn far from it: {counted(turning, 'trip')}."
        )
    return notes


def _entering(part: Assignment, cordon: int) -> Floats:
    """The trips that pay to enter a cordon, and those that do so more than once."""
    tolls = part.model.tolls
    entries = part.incidence @ tolls.charges(np.eye(1, len(tolls), cordon)[0])
    return np.asarray((part.route_trips * (part.route_toll > 0)) @ (entries[:, None] > [0, 1]))


def _turning_round(part: Assignment, roads: Roads) -> float:
    """The trips that turn round farther from a banned turn than U-turns are barred."""
    route = np.repeat(np.arange(len(part.share)), np.diff(part.offsets))
    is_road = part.edges < len(roads.edges)
    route, edges = route[is_road], part.edges[is_road]
    turns = (route[1:] == route[:-1]) & (roads.head[edges[1:]] == roads.tail[edges[:-1]])
    return float(part.route_trips[np.unique(route[1:][turns])].sum())
