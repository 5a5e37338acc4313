"""Who drives, and what they value."""

from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from typing import Any

from roadtoll.errors import InputError
from roadtoll.model.checks import number


def _point(value: Any, what: str) -> tuple[float, float] | None:
    if value is None:
        return None
    try:
        cost, time = value
    except (TypeError, ValueError):
        raise InputError(f"{what} is {value!r}. Give two numbers: (cost, time).") from None
    return number(cost, f"The cost of {what}"), number(time, f"The time of {what}")


@dataclass(frozen=True)
class Quadratic:
    """V = pos(cost − e1)² + (value_of_time × pos(time − e2))², the paper's value function.

    `target` fixes (e1, e2) for every trip. Without it, the target is each trip's ideal point at
    the lowest tolls, times the two factors of `relative_target` if those are given.
    """

    target: tuple[float, float] | None = None
    value_of_time: float = 1.0
    _: KW_ONLY
    relative_target: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.target is not None and self.relative_target is not None:
            raise InputError("Quadratic has both target and relative_target. Give one of them.")
        for name in ("target", "relative_target"):
            object.__setattr__(self, name, _point(getattr(self, name), name))
        object.__setattr__(self, "value_of_time", number(self.value_of_time, "value_of_time"))


@dataclass(frozen=True)
class Linear:
    """V = cost + value_of_time × time, in money per unit of the graph's `time`."""

    value_of_time: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "value_of_time", number(self.value_of_time, "value_of_time"))


@dataclass(frozen=True)
class UserClass:
    """A share of all trips, made by drivers with one value function and one kind of vehicle.

    The factors scale the price of every toll, and each edge's `pollution` and `cost`. `banned`
    holds the edges, as `(u, v, key)` or `(u, v)`, that the class may not use.
    """

    name: str
    share: float
    value: Quadratic | Linear
    _: KW_ONLY
    toll_multiplier: float = 1.0
    emission_factor: float = 1.0
    cost_factor: float = 1.0
    car_equivalents: float = 1.0
    banned: Collection[tuple[Any, ...]] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"A user class is named {self.name!r}. Give it a name as text.")
        if not isinstance(self.value, Quadratic | Linear):
            raise InputError(
                f"The value of class {self.name!r} is {self.value!r}. "
                "Give Quadratic(...) or Linear(...)."
            )
        for field in ("share", "toll_multiplier", "emission_factor", "cost_factor"):
            checked = number(getattr(self, field), f"The {field} of class {self.name!r}")
            object.__setattr__(self, field, checked)
        what = f"The car_equivalents of class {self.name!r}"
        object.__setattr__(
            self, "car_equivalents", number(self.car_equivalents, what, positive=True)
        )
        object.__setattr__(self, "banned", tuple(self.banned))
