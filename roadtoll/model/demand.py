"""A trip table that remembers where it came from."""

from collections.abc import Iterable, Mapping
from typing import Any

from roadtoll._types import Pair
from roadtoll.errors import InputError
from roadtoll.model.checks import number


class Demand(dict[Pair, float]):
    """`{(origin, destination): trips}`, with what every output must say about those trips.

    `by_class` holds a table for each user class where the source has them; the dictionary itself
    is then their sum. `period_hours` is the time over which the trips are made. `tally` accounts
    for every trip of the source, and `notes` says the same in sentences.
    """

    def __init__(
        self,
        trips: Mapping[Pair, float] | Iterable[tuple[Pair, float]] = (),
        *,
        by_class: Mapping[str, Mapping[Pair, float]] | None = None,
        period_hours: float | None = None,
        synthetic: bool = False,
        tally: Mapping[str, float] | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        super().__init__(trips)
        self.by_class = {name: dict(table) for name, table in (by_class or {}).items()}
        if not self:
            for table in self.by_class.values():
                for pair, count in table.items():
                    self[pair] = self.get(pair, 0.0) + count
        if period_hours is not None:
            period_hours = number(period_hours, "period_hours", positive=True)
        self.period_hours = period_hours
        self.synthetic = synthetic
        self.tally = dict(tally or {})
        self.notes = tuple(notes)


def as_demand(given: Any) -> Demand:
    """A checked copy of one trip table, or of `{class name: trip table}`."""
    if not isinstance(given, Mapping):
        raise InputError(
            f"The demand is a {type(given).__name__}. Give {{(origin, destination): trips}}, "
            "or read a file with read_demand."
        )
    if given and all(isinstance(table, Mapping) for table in given.values()):
        given = Demand(by_class={name: _checked(table) for name, table in given.items()})
    source = given if isinstance(given, Demand) else Demand(given)
    demand = Demand(
        () if source.by_class else _checked(source),
        by_class={name: _checked(table) for name, table in source.by_class.items()},
        period_hours=source.period_hours,
        synthetic=source.synthetic,
        tally=source.tally,
        notes=source.notes,
    )
    for pair in source.keys() | demand.keys() if source.by_class else ():
        if abs(source.get(pair, 0) - demand.get(pair, 0)) > 1e-9 * demand.get(pair, 0):
            raise InputError(
                f"The trips of {pair!r} are not the sum of its classes' trips. "
                "Change demand.by_class, and pass that as the demand."
            )
    return demand


def _checked(table: Mapping[Any, Any]) -> dict[Pair, float]:
    checked = {}
    for pair, trips in table.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"The demand has the key {pair!r}. Use (origin, destination) pairs.")
        plain = type(trips) is float and 0 <= trips < float("inf")
        checked[pair] = trips if plain else number(trips, f"The demand of trip {pair!r}")
    return checked
