from pathlib import Path
from roadtoll.io.tntp import read_tntp_trips
from roadtoll.io.pricing import read_pricing_trips
from roadtoll.model.demand import Demand


def read_demand(path, graph, *, period_hours=None, drop_unroutable=False):
    path = Path(path)
    rows = read_pricing_trips(path) if path.suffix == ".json" else read_tntp_trips(path, None)
    trips = {}
    for origin, destination, count in zip(rows.origins, rows.destinations, rows.trips, strict=True):
        pair = int(origin), int(destination)
        trips[pair] = trips.get(pair, 0.0) + count
    return Demand(trips, period_hours=period_hours, notes=rows.notes)
