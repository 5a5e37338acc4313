"""Damaged files give a sound result or a RoadtollError, and sound ones give their own figures."""

import csv
import io
import math
import os
import random

import pytest

import roadtoll as rt
from tests.io.test_demand import LONG, MATRIX, mapped
from tests.io.test_gmns import CONFIG, LINKS, NODES
from tests.io.test_network import GRAPHML
from tests.io.test_tntp import NET, TRIPS
from tests.tables import EDGES, ring, saved

ROUNDS = int(os.environ.get("ROADTOLL_FUZZ_ROUNDS", "250"))  # raise it for a longer hunt
PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#'(),-.0159:;<=>[{|~\x81\xe9\xff"),
    *(
        b"1e999",
        b"1e308",
        b"nan",
        b"inf",
        b"9" * 5000,
        b"Origin",
        b"Total",
        b"from",
        b"\xef\xbb\xbf",
    ),
    *(b"<NUMBER OF ZONES>", "²".encode(), "٣".encode(), b"1_0", b"LINESTRING (0 0, nan 1)"),
]
SAVED = (
    'from,to,key,roadtoll_v1,cost,a\n1,2,0,edge,1.5,"[1]"\n1,,,node,,\n2,,,node,,\nb,1,,graph,,\n'
)
POINTS = "o_lon,o_lat,d_lon,d_lat,class,trips\n3,0,3.02,0,car,5\n3.01,0,3,0,van,2.5\n"
PLACED = "u,v,key,length_km,oneway,from_lon,from_lat,to_lon,to_lat,wkt\n1,2,0,1.2,no,3,0,3.01,0,\n"

pytestmark = pytest.mark.filterwarnings("ignore::roadtoll.RoadtollWarning")


def damaged(text, seed):
    rng, content = random.Random(seed), text.encode()
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(content) + 1)
        other = rng.randrange(len(content) + 1)
        piece = rng.choice([b"", content[other : other + 30], *rng.sample(PIECES, 3)])
        content = content[:start] + piece + content[start + rng.choice([0, 1, 1, 3, 20]) :]
    return content


def survivors(text, folder, name, read):
    results = []
    for seed in range(ROUNDS):
        path = saved(folder, damaged(text, seed), name)
        try:
            results.append(read(path))
        except rt.RoadtollError as error:
            assert len(str(error)) < 1000, seed
    assert 0 < len(results) < ROUNDS
    return results


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.tntp", NET),
        ("a.csv", EDGES),
        ("b.csv", PLACED),
        ("link.csv", LINKS),
        ("node.csv", NODES),
        ("config.csv", CONFIG.replace("crs,", "").replace("4326,", "")),  # a crs is slow to refuse
    ],
    ids=lambda value: value[:8],
)
def test_damaged_networks(tmp_path, name, text):
    for part, content in {"link": LINKS, "node": NODES, "config": CONFIG}.items():
        saved(tmp_path, content, f"{part}.csv")
    for graph in survivors(text, tmp_path, name, rt.read_network):
        for *_, data in graph.edges(data=True):
            assert all(data.get(figure, 0) >= 0 for figure in ("cost", "time", "length"))


@pytest.mark.parametrize("text", [SAVED, GRAPHML], ids=["csv", "graphml"])
def test_damaged_saved_networks(tmp_path, text):
    assert all(graph.is_directed() for graph in survivors(text, tmp_path, "a", rt.read_network))


@pytest.mark.parametrize(
    "text", [TRIPS, LONG, MATRIX, POINTS], ids=["tntp", "long", "matrix", "xy"]
)
def test_damaged_demand(tmp_path, text):
    graph = mapped()
    for demand in survivors(text, tmp_path, "a", lambda path: rt.read_demand(path, graph)):
        assert all(0 < trips < math.inf for trips in demand.values())
        assert sum(demand.values()) == pytest.approx(demand.tally["read"])


@pytest.mark.filterwarnings("ignore:.*and its like")
def test_random_tables_are_read_exactly_or_called_ambiguous(tmp_path):
    exact = 0
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        delimiter, marks = rng.choice([(",", ",."), (";", ".,"), ("\t", ",."), ("\t", ".,")])
        spelling = f"{{:{rng.choice(['', ','])}.{rng.choice([0, 1, 2, 3])}f}}"
        written = {
            (o, d): spelling.format(rng.uniform(1, 10 ** rng.randint(1, 7)))
            for o in (1, 2, 3)
            for d in (1, 2, 3)
        }
        cells = {pair: text.translate(str.maketrans(",.", marks)) for pair, text in written.items()}
        long = [("from", "to", "trips"), *((*pair, text) for pair, text in cells.items())]
        matrix = [("", 1, 2, 3), *((o, *(cells[o, d] for d in (1, 2, 3))) for o in (1, 2, 3))]
        csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rng.choice([long, matrix]))
        try:
            demand = rt.read_demand(saved(tmp_path, text.getvalue()), ring())
        except rt.FileError as error:
            assert "may mean" in str(error), seed
        else:
            right = demand == {pair: float(n.replace(",", "")) for pair, n in written.items()}
            assert right or "If they are thousands" in demand.notes[-1], seed
            exact += right
    assert exact > 0.8 * ROUNDS
