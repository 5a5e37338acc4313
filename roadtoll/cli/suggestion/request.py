"""What the flags of `roadtoll suggest` ask for."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from roadtoll.errors import InputError
from roadtoll.io.detect import exists
from roadtoll.io.scenario.parse import expanded
from roadtoll.model.checks import number

USUAL_SITES = 10


@dataclass(frozen=True, kw_only=True)
class Request:
    """The flags, as they are given. None stands for a default that depends on the study."""

    sites: int | None
    candidates: str
    cordon: bool
    centre: str | None
    radius: float | None
    inside: list[str]
    outside: list[str]
    max_entries: int | None
    objective: str
    min_price: float | None
    max_price: float | None
    evaluations: int | None
    time_limit: float | None
    seed: int | None
    workers: int | None
    progress: bool

    def __post_init__(self) -> None:
        for name in ("radius", "max_price", "time_limit", "min_price"):
            if (value := getattr(self, name)) is not None:
                number(value, f"--{name.replace('_', '-')}", positive=name != "min_price")
        if (self.min_price or 0) > (self.max_price or math.inf):
            raise InputError("--min-price is above --max-price. Lower it.")
        if self.objective == "active_tolls":
            raise InputError("--objective is what the tolls are for. Limit them with --sites N.")
        _ = self.centre_point, self.places  # Mistakes in these show before the slow reading.

    @property
    def wants_cordon(self) -> bool:
        terms = self.cordon, self.centre, self.radius, self.inside, self.outside, self.max_entries
        return any(terms)

    @property
    def most_sites(self) -> int:
        """0 where only a cordon is wanted."""
        return self.sites or (0 if self.wants_cordon else USUAL_SITES)

    @property
    def centre_point(self) -> tuple[float, float] | None:
        if self.centre is None:
            return None
        if (point := _point(self.centre)) is None:
            raise InputError(
                f"--centre {self.centre!r}: give LON,LAT, as in --centre=-51.222,-30.035."
            )
        return point

    @property
    def places(self) -> dict[str, list[Any]]:
        """The arguments `inside` and `outside` of `design_cordon`."""
        sides = {"inside": self.inside, "outside": self.outside}
        return {side: [_place(each, side) for each in texts] for side, texts in sides.items()}


def _point(text: str) -> tuple[float, float] | None:
    try:
        x, y = map(float, text.strip("() ").replace(",", " ").split())
    except ValueError:
        return None
    return (x, y) if math.isfinite(x + y) else None


def _place(text: str, side: str) -> tuple[float, float] | Path:
    if (point := _point(text)) is not None:
        return point
    if not exists(file := expanded(text)):
        raise InputError(
            f"--{side} {text!r} is neither a point nor a file. Give LON,LAT, as in "
            f"--{side}=-51.22,-30.03, or a file with a polygon."
        )
    return file
