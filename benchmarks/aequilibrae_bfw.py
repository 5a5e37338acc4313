"""Runs one assignment with AequilibraE's bi-conjugate Frank-Wolfe method, on one core.

`benchmarks.equilibrium` starts this as `python aequilibrae_bfw.py CASE.npz ANSWER.npz`, in a Python
that has AequilibraE and need not have roadtoll.
"""

import sys
import time
from importlib.metadata import version

import numpy as np
import pandas as pd
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass


def traffic_class(case, index):
    links = {name: case[name] for name in ("a_node", "b_node", "capacity", "alpha", "beta")}
    graph, zones = Graph(), np.arange(1, case["trips"].shape[1] + 1)
    graph.network = pd.DataFrame(links).assign(
        link_id=np.arange(1, len(case["time"]) + 1),
        direction=1,
        time=np.maximum(case["time"], 1e-9),  # it refuses a time of 0
        money=case["money"][index],
    )
    graph.prepare_graph(zones)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(bool(case["blocked"]))
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=[f"trips{index}"], memory_only=True)
    matrix.index[:] = zones
    matrix.matrices[:, :, 0] = case["trips"][index]
    matrix.computational_view([f"trips{index}"])
    drivers = TrafficClass(f"class{index}", graph, matrix)
    drivers.set_pce(float(case["car_equivalents"][index]))
    drivers.set_vot(float(case["value_of_time"][index]))
    if case["money"][index].any():
        drivers.set_fixed_cost("money")
    return drivers


def main(source, target):
    case, assignment = np.load(source), TrafficAssignment()
    classes = range(len(case["trips"]))
    assignment.set_classes([traffic_class(case, index) for index in classes])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "alpha", "beta": "beta"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.set_cores(1)
    assignment.max_iter, assignment.rgap_target = 20_000, float(case["gap"])
    started, method = time.process_time(), assignment.assignment
    converged, deadline = method.check_convergence, time.monotonic() + float(case["seconds"])
    method.check_convergence = lambda: converged() or time.monotonic() > deadline
    assignment.execute()
    seconds = time.process_time() - started
    results = assignment.results().reindex(np.arange(1, len(case["time"]) + 1)).fillna(0)
    np.savez(
        target,
        seconds=seconds,
        gap=method.rgap,
        volumes=[results[f"trips{index}_ab"] for index in classes],
        version=version("aequilibrae"),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
