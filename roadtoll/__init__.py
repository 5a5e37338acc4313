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
    "model.drivers.classes": ["Linear", "Quadratic", "UserClass"],
    "model.measures.appraisal": ["Appraisal"],
    "model.drivers.responses": ["ElasticResponse", "LinearResponse", "LogitResponse"],
    "evaluation.welfare_optimum": ["welfare_optimum"],
    "model.demand": ["Demand"],
    "model.measures.objectives": ["Constraint", "Objective"],
    "model.scenario": ["Scenario"],
    "model.uncertainty": ["Uncertainty"],
    "prepare.derive": ["derive_attributes"],
    "io.residents.gravity": ["gravity_demand"],
    "prepare.schemes.selection": ["select_edges"],
    "prepare.schemes.tariffs": ["add_toll"],
    "io.polygons": ["add_area", "add_cordon"],
    "io.networks.formats": ["read_network", "write_network"],
    "io.turns": ["add_turn_bans"],
    "io.osm.online.download": ["download_network"],
    "io.demand.formats": ["read_demand"],
    "io.residents.add": ["add_residents"],
    "io.scenario.load": ["load_scenario"],
    "flow.constraints": ["flow_constraints"],
    "evaluation.evaluate": ["evaluate", "evaluate_many"],
    "evaluation.draws.evaluate": ["evaluate_draws"],
    "evaluation.outcome": ["Outcome"],
    "evaluation.trip_frontier": ["trip_frontier"],
    "evaluation.system_optimum": ["system_optimum"],
    "calibration.calibrate": ["calibrate_demand"],
    "search.optimize": ["optimize"],
    "search.cordon.design": ["design_cordon"],
    "results.result": ["Result"],
    "results.storage": ["load_result"],
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
_SUBPACKAGES = ("bilevel", "viz")
__all__ = sorted(_HOME_OF)

if TYPE_CHECKING:
    from roadtoll import bilevel as bilevel
    from roadtoll import viz as viz
    from roadtoll.calibration.calibrate import calibrate_demand as calibrate_demand
    from roadtoll.errors import FileError as FileError
    from roadtoll.errors import InfeasibleError as InfeasibleError
    from roadtoll.errors import InputError as InputError
    from roadtoll.errors import RoadtollError as RoadtollError
    from roadtoll.errors import RoadtollWarning as RoadtollWarning
    from roadtoll.errors import SolverError as SolverError
    from roadtoll.evaluation.draws.evaluate import evaluate_draws as evaluate_draws
    from roadtoll.evaluation.evaluate import evaluate as evaluate
    from roadtoll.evaluation.evaluate import evaluate_many as evaluate_many
    from roadtoll.evaluation.outcome import Outcome as Outcome
    from roadtoll.evaluation.system_optimum import system_optimum as system_optimum
    from roadtoll.evaluation.trip_frontier import trip_frontier as trip_frontier
    from roadtoll.evaluation.welfare_optimum import welfare_optimum as welfare_optimum
    from roadtoll.flow.constraints import flow_constraints as flow_constraints
    from roadtoll.io.demand.formats import read_demand as read_demand
    from roadtoll.io.networks.formats import read_network as read_network
    from roadtoll.io.networks.formats import write_network as write_network
    from roadtoll.io.osm.online.download import download_network as download_network
    from roadtoll.io.residents.add import add_residents as add_residents
    from roadtoll.io.residents.gravity import gravity_demand as gravity_demand
    from roadtoll.io.scenario.load import load_scenario as load_scenario
    from roadtoll.io.turns import add_turn_bans as add_turn_bans
    from roadtoll.model.demand import Demand as Demand
    from roadtoll.model.drivers.classes import Linear as Linear
    from roadtoll.model.drivers.classes import Quadratic as Quadratic
    from roadtoll.model.drivers.classes import UserClass as UserClass
    from roadtoll.model.drivers.responses import ElasticResponse as ElasticResponse
    from roadtoll.model.drivers.responses import LinearResponse as LinearResponse
    from roadtoll.model.drivers.responses import LogitResponse as LogitResponse
    from roadtoll.model.measures.appraisal import Appraisal as Appraisal
    from roadtoll.model.measures.objectives import Constraint as Constraint
    from roadtoll.model.measures.objectives import Objective as Objective
    from roadtoll.model.scenario import Scenario as Scenario
    from roadtoll.model.uncertainty import Uncertainty as Uncertainty
    from roadtoll.prepare.derive import derive_attributes as derive_attributes
    from roadtoll.prepare.schemes.areas import add_area as add_area
    from roadtoll.prepare.schemes.selection import select_edges as select_edges
    from roadtoll.prepare.schemes.tariffs import add_cordon as add_cordon
    from roadtoll.prepare.schemes.tariffs import add_toll as add_toll
    from roadtoll.results.result import Result as Result
    from roadtoll.results.storage import load_result as load_result
    from roadtoll.search.cordon.design import design_cordon as design_cordon
    from roadtoll.search.optimize import optimize as optimize
else:

    def __getattr__(name: str) -> Any:
        if name in _SUBPACKAGES:
            return import_module(f"roadtoll.{name}")
        if name not in _HOME_OF:
            raise AttributeError(f"module 'roadtoll' has no attribute {name!r}")
        with import_module("roadtoll.io.garbage_collection").collector_paused():
            globals()[name] = getattr(import_module(f"roadtoll.{_HOME_OF[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES]
