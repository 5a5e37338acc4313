"""Find the road tolls that best trade revenue against pollution."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use, so that `roadtoll --help` does not wait for the numerical libraries.
_HOMES = {
    "errors": [
        "FileError",
        "InfeasibleError",
        "InputError",
        "RoadtollError",
        "RoadtollWarning",
        "SolverError",
    ],
    "model.classes": ["Linear", "Quadratic", "UserClass"],
    "model.demand": ["Demand"],
    "model.goals": ["Constraint", "Objective"],
    "model.scenario": ["Scenario"],
    "model.derive": ["derive_attributes"],
    "model.gravity": ["gravity_demand"],
    "model.schemes": ["add_cordon", "add_toll", "select_edges"],
    "io.network": ["read_network", "write_network"],
    "io.download": ["download_network"],
    "io.demand": ["read_demand"],
    "io.scenario": ["load_scenario"],
    "flow.constraints": ["flow_constraints"],
    "policy.evaluate": ["evaluate", "evaluate_many"],
    "policy.outcome": ["Outcome"],
    "policy.trips": ["trip_frontier"],
    "policy.yardstick": ["system_optimum"],
    "policy.optimize": ["optimize"],
    "policy.result": ["Result"],
    "policy.storage": ["load_result"],
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
_SUBPACKAGES = ("bilevel", "viz")
__all__ = sorted(_HOME_OF)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _SUBPACKAGES:
            return import_module(f"roadtoll.{name}")
        if name not in _HOME_OF:
            raise AttributeError(f"module 'roadtoll' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"roadtoll.{_HOME_OF[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES]
