"""`roadtoll check`."""

from collections.abc import Iterator, Mapping

from roadtoll._formatting import as_typed, counted, figure, with_decimals
from roadtoll._text import bullets, table
from roadtoll.cli import study
from roadtoll.cli.terminal import say
from roadtoll.evaluation.overload import check_overload
from roadtoll.io.scenario.build import build_scenario
from roadtoll.io.scenario.parse import Document
from roadtoll.io.scenario.parts.appraisal import tonnes_in
from roadtoll.io.scenario.parts.demand import demand_file
from roadtoll.model.drivers.classes import Linear
from roadtoll.model.drivers.responses import ElasticResponse, LogitResponse, Response
from roadtoll.model.measures.appraisal import Appraisal
from roadtoll.model.measures.labels import objective_noun, total_label, total_unit
from roadtoll.model.scenario import Scenario, inputs_of, roads_of, tolls_of
from roadtoll.model.uncertainty import doubts_text
from roadtoll.model.units import MINUTES_PER_HOUR, known_size
from roadtoll.search.bounds import price_bounds

Rows = Iterator[tuple[str, ...]]
_MOST_TOLLS = 40
_FACTORS = ("toll_multiplier", "cost_factor", "emission_factor", "car_equivalents")


def run(source: str, changes: study.Changes) -> None:
    """Print what a study holds, and everything that was assumed in reading it."""
    document = study.open_study(source, changes)
    scenario = build_scenario(document)
    say(table(_facts(document, scenario), left=2))
    say("\n" + table(_classes(scenario), left=5))
    if any(each.response or each.fleet for each in scenario.classes):
        say("\n" + table(_responses_and_fleets(document, scenario), left=3))
    if scenario.appraisal:
        say("\n" + table([("Appraisal", ""), *_appraisal(scenario, scenario.appraisal)], left=2))
    if notes := [*check_overload(scenario), *scenario.notes]:
        say("\nRead, guessed and dropped\n" + bullets(notes))
    say("\n" + table(_tolls(scenario), left=2))  # last, as the bounds may be at fault
    fixed = (tolls_of(scenario).lower == tolls_of(scenario).upper).all()
    say(
        "\nEvery toll is fixed, so there is one policy only."
        if fixed
        else "\nThe study is ready to solve."
    )


def _facts(document: Document, scenario: Scenario) -> Rows:
    roads, demand, units = roads_of(scenario), scenario.demand, scenario.units
    network, trips = document.tables.network, demand_file(document)
    origin = network.file or network.place
    yield "Study", scenario.name
    size = f"{len(roads.nodes):,} nodes and {len(roads.edges):,} one-way edges"
    yield "Network", size + (f", from {origin}" if origin else "")
    pairs = sum(map(bool, demand.values()))
    parts = [
        f"{with_decimals(sum(demand.values()), 0, 3)} {'synthetic ' * demand.synthetic}trips",
        f" in {as_typed(demand.period_hours)} h" if demand.period_hours else "",
        f" between {counted(pairs, 'pair')} of nodes",
        f", from {trips.name}" if trips else "",
        f", {demand.basis}" if demand.basis else "",
    ]
    yield "Demand", "".join(parts)
    known = [f"{name} in {unit}" for name, unit in vars(units).items() if unit]
    yield "Units", ", ".join(known) or "none are stated"
    objectives = (
        f"{'most' if each.maximize else 'least'} {objective_noun(each)}"
        for each in scenario.objectives
    )
    yield "Objectives", ", ".join(objectives)
    yield "Constraints", "; ".join(map(str, scenario.constraints)) or "none"
    yield "Congestion", "on" if scenario.congestion else "off"
    if doubts := doubts_text(scenario.uncertainty):
        yield "Sigmas", doubts
    if areas := inputs_of(scenario).supply.areas:
        yield "Areas", ", ".join(areas)
    if settings := document.tables.solver.given():
        yield "Solver", ", ".join(f"{name} {value}" for name, value in settings.items())


def _classes(scenario: Scenario) -> Rows:
    money, time = scenario.units.money, scenario.units.time
    yield "Class", "Share", "Choice", "Value of time", ""
    for each in scenario.classes:
        extras = [
            f"{name} {as_typed(getattr(each, name))}"
            for name in _FACTORS
            if getattr(each, name) != 1
        ]
        extras += [f"banned from {len(each.banned):,} edges"] if each.banned else []
        yield (
            each.name,
            f"{figure(100 * each.share)}%",
            "linear" if isinstance(each.value, Linear) else "quadratic",
            f"{as_typed(each.value.value_of_time)} {money}".strip()
            + (f" per {time}" if time else ""),
            ", ".join(extras),
        )


def _responses_and_fleets(document: Document, scenario: Scenario) -> Rows:
    fleets = {each.name: each.fleet for each in document.tables.classes}
    yield "Class", "Response", "Fleet"
    for each in scenario.classes:
        first, *others = _fleet(fleets.get(each.name))
        yield each.name, _response(each.response, scenario), first
        yield from (("", "", vehicle) for vehicle in others)


def _response(response: Response | None, scenario: Scenario) -> str:
    if isinstance(response, LogitResponse):
        hours = known_size("time", scenario.units.time)
        minutes, unit = (hours * MINUTES_PER_HOUR, "minute") if hours else (1, "unit of time")
        sensitivity = as_typed(response.sensitivity / minutes)
        return f"logit, {sensitivity} a {unit}, car share {figure(100 * response.car_share)}%"
    if isinstance(response, ElasticResponse):
        return f"elastic, elasticity {as_typed(response.elasticity)}"
    if response is None:
        return "fixed trips"
    if isinstance(response.slope, Mapping):
        return f"linear, slopes for {counted(len(response.slope), 'pair')}"
    return f"linear, slope {as_typed(response.slope)}"


def _fleet(written: str | dict[str, float] | None) -> list[str]:
    if isinstance(written, dict):
        return [f"{figure(100 * share)}% {name}" for name, share in written.items()]
    return [written or "cars (assumed)"]


def _appraisal(scenario: Scenario, appraisal: Appraisal) -> Rows:
    def money(amount: float) -> str:
        return f"{figure(amount)} {scenario.units.money}".strip()

    costs = {
        f"{figure(100 * appraisal.collection_share)}% of revenue": appraisal.collection_share,
        f"{money(appraisal.collection_per_charge)} a charge": appraisal.collection_per_charge,
        f"{money(appraisal.collection_per_toll)} a toll": appraisal.collection_per_toll,
    }
    yield "Collection", ", ".join(text for text, cost in costs.items() if cost) or "not priced"
    for name, price in appraisal.damage.items():
        unit = total_unit(scenario, name)
        tonnes = tonnes_in(unit)
        text = (
            f"{money(price / tonnes)} a tonne" if tonnes else f"{money(price)} per {unit or 'unit'}"
        )
        yield total_label(scenario, name), text
    periods = appraisal.periods_per_year
    yield "A year", f"{figure(periods)} times the demand's period" if periods else "not stated"


def _tolls(scenario: Scenario) -> Rows:
    tolls, bounds = tolls_of(scenario), price_bounds(scenario)
    yield "Toll", "Unit", "Edges", "Lowest", "Highest", "Step"
    for index, name in enumerate(tolls.names[:_MOST_TOLLS]):
        lower, upper, step = bounds.lower[index], bounds.upper[index], bounds.step[index]
        least_on = bounds.least_on[index]
        yield (
            name,
            scenario.unit_of(f"toll:{name}"),
            f"{(tolls.entries.toll == index).sum():,}",
            f"off, or {as_typed(least_on)}" if least_on else as_typed(lower),
            "fixed"
            if lower == upper
            else as_typed(upper) + " (derived)" * int(bounds.derived[index]),
            as_typed(step) if step else "",
        )
    if len(tolls.names) > _MOST_TOLLS:
        yield f"and {len(tolls.names) - _MOST_TOLLS:,} more", "", "", "", "", ""
