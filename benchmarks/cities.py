"""The city cases that several benchmarks share."""

from collections import Counter

import numpy as np
import pandas as pd

import roadtoll as rt

GROUPS = 10
CAP_PER_KM = 0.3


def porto(data, zones=50, quick=False):
    """All drivable roads and three Quadratic classes; motorways and trunks tolled by the km."""
    graph = rt.read_network(data / "osm" / f"{'baltimore' if quick else 'porto_portugal'}.osm.pbf")
    major = []
    for *_, road in graph.edges(data=True):
        road["toll"] = str(road["highway"]) in ("motorway", "trunk")
        if road["toll"]:
            major.append(road)
    metres = Counter()
    for road in major:
        metres[road.get("ref")] += road["length"] if road.get("ref") else 0
    longest = {ref for ref, _ in metres.most_common(GROUPS - 1)}
    for road in major:
        road["toll_group"] = road["ref"] if road.get("ref") in longest else "other"
        road.update(toll_units=road["length"] / 1000, toll_min=0.0, toll_max=CAP_PER_KM)
    classes = [
        rt.UserClass(name, share, rt.Quadratic(value_of_time=dollars_an_hour))
        for name, share, dollars_an_hour in (("low", 0.3, 8), ("mid", 0.5, 16), ("high", 0.2, 30))
    ]
    return rt.Scenario(graph, rt.gravity_demand(graph, zones=zones), classes, name="Porto")


def random_policies(scenario, count):
    prices = np.random.default_rng(0).uniform(0, CAP_PER_KM, (count, len(scenario.toll_names)))
    return pd.DataFrame(prices, columns=scenario.toll_names)
