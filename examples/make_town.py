"""Draw the built-in town, and write its roads and trips: python examples/make_town.py networks

Streets are drawn as lines, in metres from the Old Bridge, and cut into edges where they cross.
"""

import argparse
import csv
from itertools import cycle, permutations
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely
from scipy.interpolate import make_interp_spline

import roadtoll as rt

LON, LAT = -30.0, 45.0  # in the open sea, so that nobody takes the town for a real one
METRES_PER_DEGREE = 111_195
OVERSHOOT = 45  # a street runs this far past the one that it ends on, and is trimmed later
SLIVER = 20
TRIPS_AN_HOUR = 9_000
KINDS = {  # km/h and cars an hour
    "trunk": (80, 2400),
    "primary": (25, 400),
    "secondary": (35, 800),
    "tertiary": (30, 600),
    "residential": (20, 400),
}
BRIDGE_CAPACITY, COUNTRY_CAPACITY = 320, 3000
# Where trips start and end: metres east and north, and a weight.
DISTRICTS = {
    "Market": (-380, 400, 5),
    "Station": (420, -420, 5),
    "Hospital": (-1150, 900, 3),
    "College": (950, 1000, 3),
    "Orchards": (-450, 1400, 2),
    "Brickfields": (1450, -750, 3),
    "Meadows": (-1200, -900, 3),
    "Southside": (500, -1400, 2),
    "Wharf": (1600, 400, 2),
}
GATEWAYS = {
    "North gate": (150, 2600, 9),
    "South gate": (-100, -2600, 9),
    "West gate": (-2900, 1300, 3),
    "East gate": (3100, -1350, 4),
}
BRIDGES = {-1900: "Weir Bridge", -1250: "Mill Bridge", 0: "Old Bridge", 1250: "Wharf Bridge"}
TREES = "Alder Ash Aspen Beech Birch Cedar Elm Hazel Holly Larch Lime Maple Oak Rowan Yew"


class Street(NamedTuple):
    name: str
    highway: str
    line: shapely.Geometry


def curve(*points):
    """A smooth line through some points."""
    along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    spline = make_interp_spline(along, points, k=min(3, len(points) - 1))
    return shapely.LineString(spline(np.linspace(0, along[-1], int(along[-1] / 20) + 2)))


RIVER = curve(
    (-3300, -500), (-1900, 60), (-900, -170), (0, 0), (900, 110), (1900, -160), (3600, 300)
)


def polar(radius, degrees):
    """Points of a wheel, bent so that the town looks grown rather than planned."""
    radius, angle = np.broadcast_arrays(radius, np.radians(degrees))
    radius = radius * (1 + 0.06 * np.sin(3 * angle + radius / 900) + 0.03 * np.sin(5 * angle))
    angle = angle + 0.07 * np.sin(radius / 420 + 2 * angle)
    return np.column_stack([1.12 * radius * np.cos(angle), 0.95 * radius * np.sin(angle)])


def arc(radius, start=0, end=360):
    past = 0 if end - start == 360 else np.degrees(OVERSHOOT / radius)
    points = polar(radius, np.linspace(start - past, end + past, 3 * int(end - start) // 2))
    return shapely.LineString(points if past else [*points[:-1], points[0]])


def spoke(degrees, inner, outer):
    return polar(np.linspace(inner - OVERSHOOT, outer + OVERSHOOT, 60), degrees)


def out_of_town(degrees, inner, *beyond):
    return curve(*spoke(degrees, inner, 1750)[::8], *beyond)


def streets():
    water, town = RIVER.buffer(75), shapely.Polygon(arc(1750 + OVERSHOOT).coords)
    north, south = GATEWAYS["North gate"][:2], GATEWAYS["South gate"][:2]
    high_street = curve(south, (-40, -2000), (70, -1200), (0, 0), (-70, 1100), (70, 2000), north)
    bypass = curve((20, 2080), (1050, 1800), (2000, 1000), (2330, 0), (2050, -1100),
                   (1050, -1830), (-80, -2080))  # fmt: skip
    west_side = shapely.box(-4000, -4000, 0, 4000)
    bridged = [
        Street("Bypass", "trunk", bypass),
        Street("High Street", "primary", high_street),
        Street("Ring Road", "secondary", arc(1150)),
        Street("Weir Road", "tertiary", arc(1750).intersection(west_side)),
    ]
    on_land = [
        Street("Quarry Road", "secondary", out_of_town(150, 550, GATEWAYS["West gate"][:2])),
        Street("Harbour Road", "secondary", out_of_town(330, 550, GATEWAYS["East gate"][:2])),
        Street("College Road", "secondary", out_of_town(45, 550, (1640, 1450))),
        Street("Meadow Road", "secondary", shapely.LineString(spoke(225, 550, 1750))),
        Street("Town Wall", "tertiary", arc(550)),
        Street("Boundary Road", "tertiary", arc(1750).difference(west_side)),
        *side_streets(),
    ]
    return [
        *bridged,
        *(street._replace(line=street.line.difference(water)) for street in on_land),
        Street("North Quay", "tertiary", quay(105).intersection(town)),
        Street("South Quay", "tertiary", quay(-105).intersection(town)),
    ]


def quay(offset):
    return shapely.LineString(shapely.get_coordinates(RIVER) + np.array([0, offset]))


def side_streets():
    trees = cycle(TREES.split())
    arcs = [(290, 0, 360), (850, 0, 360), (1450, 15, 165), (1450, 195, 345)]
    spokes = [(angle, 290, 550) for angle in (58, 130, 238, 312)]
    spokes += [(angle, 550, 1750) for angle in (25, 67, 120, 205, 250, 300)]
    spokes += [
        (angle, 1150, 1750) for angle in (15, 56, 79, 106, 135, 165, 195, 237, 285, 315, 345)
    ]
    for each in arcs:
        yield Street(f"{next(trees)} Crescent", "residential", arc(*each))
    for index, each in enumerate(spokes):
        name = f"{next(trees)} {'Street' if index < 10 else 'Lane'}"
        yield Street(name, "residential", shapely.LineString(spoke(*each)))


def pieces(all_streets):
    """The streets cut at their crossings, less the stubs that overshoot."""
    lines = [street.line for street in all_streets]
    cut = shapely.get_parts(shapely.union_all(lines, grid_size=0.5))
    graph = nx.MultiGraph()
    for line in cut:
        middle = line.interpolate(0.5, normalized=True)
        street = all_streets[np.argmin(shapely.distance(lines, middle))]
        graph.add_edge(line.coords[0], line.coords[-1], street=street._replace(line=line))
    for u, v, street in list(graph.edges(data="street")):
        if street.line.length < 3 * OVERSHOOT and 1 in (graph.degree[u], graph.degree[v]):
            graph.remove_edge(u, v)
    return list(joined(graph))


def joined(graph):
    """The streets of a graph, with crossings that lie a few steps apart made into one."""
    slivers = [(u, v) for u, v, street in graph.edges(data="street") if street.line.length < SLIVER]
    moved = {end: min(ends) for ends in nx.connected_components(nx.Graph(slivers)) for end in ends}
    for *_, street in graph.edges(data="street"):
        if street.line.length >= SLIVER:
            start, *bends, end = street.line.coords
            line = shapely.LineString([moved.get(start, start), *bends, moved.get(end, end)])
            yield street._replace(line=line)


def lon_lat(points):
    scale = METRES_PER_DEGREE * np.array([np.cos(np.radians(LAT)), 1])
    return np.round(np.array([LON, LAT]) + np.asarray(points) / scale, 5)


def town():
    roads = pieces(streets())
    corners = sorted({street.line.coords[end] for street in roads for end in (0, -1)})
    names = {corner: f"j{number}" for number, corner in enumerate(corners, 1)}
    for name, (x, y, _) in (DISTRICTS | GATEWAYS).items():
        names[min(corners, key=lambda corner: np.hypot(corner[0] - x, corner[1] - y))] = name
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for corner, name in names.items():
        graph.add_node(name, **dict(zip("xy", lon_lat(corner).tolist(), strict=True)))
    for name, highway, line in roads:
        speed, capacity = KINDS[highway]
        if {names[line.coords[0]], names[line.coords[-1]]} & GATEWAYS.keys():
            capacity = COUNTRY_CAPACITY
        elif line.crosses(RIVER) and name != "Bypass":
            capacity = BRIDGE_CAPACITY
            name = BRIDGES[min(BRIDGES, key=lambda east: abs(east - line.centroid.x))]
        for way in (line, line.reverse()):
            graph.add_edge(
                names[way.coords[0]],
                names[way.coords[-1]],
                name=name,
                highway=highway,
                length=round(line.length, 1),
                speed_kph=speed,
                capacity=capacity,
                geometry=shapely.LineString(lon_lat(way.simplify(2).coords)),
            )
    return graph


def trips():
    """A gravity model, with no decay by distance for the trips that pass through."""
    places, weights = DISTRICTS | GATEWAYS, {}
    for origin, destination in permutations(places, 2):
        (x, y, size), (to_x, to_y, to_size) = places[origin], places[destination]
        passing = origin in GATEWAYS and destination in GATEWAYS
        decay = 1 if passing else np.exp(-np.hypot(x - to_x, y - to_y) / 6000)
        weights[origin, destination] = size * to_size * decay
    scale = TRIPS_AN_HOUR / sum(weights.values())
    return [(*pair, round(weight * scale)) for pair, weight in weights.items()]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path("town-network"))
    folder = parser.parse_args().folder
    rt.write_network(town(), folder / "town-roads.csv")
    with (folder / "town-trips.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(
            [("origin", "destination", "trips"), *trips()]
        )
    print(f"Wrote the town's roads and trips to {folder}.")


if __name__ == "__main__":
    main()
