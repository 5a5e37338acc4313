"""Trips as a file lists them, before their ends are matched with a network's nodes."""

import math
from array import array
from dataclasses import dataclass, field
from pathlib import Path

from roadtoll.io.limits import MAX_PAIRS, check_count


@dataclass
class TripRows:
    """Parallel columns, with an entry for each count above 0.

    `by` is what the file says that its labels are: "node", "zone", "point" (keys of `points`), or
    None if it does not say. A line of 0 stands for a file that has no lines.
    """

    path: Path
    by: str | None = None
    stated_zones: float | None = None
    origins: list[str] = field(default_factory=list)
    destinations: list[str] = field(default_factory=list)
    classes: list[str] = field(default_factory=list)
    trips: "array[float]" = field(default_factory=lambda: array("d"))
    lines: "array[int]" = field(default_factory=lambda: array("q"))
    points: dict[str, tuple[float, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(
        self, origin: str, destination: str, trips: float, line: int, user_class: str = ""
    ) -> None:
        if not trips:
            return
        self.origins.append(origin)
        self.destinations.append(destination)
        self.classes.append(user_class)
        self.trips.append(trips)
        self.lines.append(line)
        check_count(self.path, len(self.trips), MAX_PAIRS, "pairs")

    def total(self) -> float:
        return math.fsum(self.trips)
