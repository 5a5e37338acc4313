"""`roadtoll evaluate`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from roadtoll._formatting import as_typed, change, figure
from roadtoll._text import bullets, table
from roadtoll.cli import study
from roadtoll.cli.appraisal.files import Tables
from roadtoll.cli.appraisal.ranges import Drawn, against_text, drawn_policies, policies_text
from roadtoll.cli.appraisal.text import (
    OPTIMUM_TOTALS,
    business_case_text,
    compared_totals,
    comparison_text,
    optimum_text,
)
from roadtoll.cli.terminal import say, tell
from roadtoll.errors import InputError, listing
from roadtoll.evaluation.evaluate import as_prices, evaluate
from roadtoll.evaluation.outcome import Outcome, shown_prices, totals_in
from roadtoll.evaluation.welfare_optimum import WelfareOptimum, welfare_optimum
from roadtoll.io.scenario.build import build_scenario
from roadtoll.io.scenario.load import locate
from roadtoll.model.checks import number
from roadtoll.model.measures.labels import total_label, total_unit
from roadtoll.model.scenario import Scenario, available_totals, totals_of
from roadtoll.model.uncertainty import sigmas

Prices = dict[str, float]
Outcomes = Iterator[tuple[str, Outcome]]
JSON_VERSION = 1
_MOST_TOLLS = 40


def policies(
    source: str, changes: study.Changes, file: Path | None, which: str | None, given: list[str]
) -> tuple[Scenario, dict[str, Prices], dict[str, Any]]:
    """The study, the prices of each policy by its name, and the study's solver options.

    `given` prices win over the rest.
    """
    flagged = _flagged(given)
    found: dict[str, Prices] = {"": {}}
    if not study.is_result(source):
        document = study.open_study(source, changes)
        scenario, options = build_scenario(document), document.tables.solver.given()
    else:
        from roadtoll.cli.commands.report import chosen_policy
        from roadtoll.results.storage import load_result

        if changes:
            raise InputError(
                f"{source} holds a saved study, which flags cannot change. "
                "Name its scenario file instead, with its front.csv as --tolls."
            )
        result = load_result(locate(source))
        scenario, stats = result.scenario, result.stats
        # The same draws give the same ranges as the result has.
        options = {"seed": stats.seed, "draws": stats.range_draws or None}
        if file is None:
            chosen, which = chosen_policy(result, which), None
            found = {str(chosen): result.tolls.loc[chosen].to_dict()}
    if file is not None:
        from roadtoll.cli.price_file import read_prices

        units = {name: scenario.unit_of(f"toll:{name}") for name in scenario.toll_names}
        found = read_prices(file, units)
    if which is not None:
        if file is None:
            raise InputError("--policy needs policies. Name a result's folder, or add --tolls.")
        if which not in found:
            raise InputError(f"{file} has no policy {which!r}. Choose from {listing(found, 12)}.")
        found = {which: found[which]}
    as_prices(scenario, flagged)
    for name, prices in found.items():
        try:
            as_prices(scenario, prices | flagged)
        except InputError as error:
            raise InputError(f"{file}{name and ', policy ' + name}: {error}") from None
    return scenario, {name: prices | flagged for name, prices in found.items()}, options


def _flagged(given: list[str]) -> Prices:
    prices: Prices = {}
    for text in given:
        name, _, price = (part.strip() for part in text.rpartition("="))
        if not name:
            raise InputError(f'--toll {text!r}: give NAME=PRICE, as in --toll "Old Bridge=1.5".')
        if name in prices:
            raise InputError(f"--toll names {name!r} twice. Give it one price.")
        if "," in price:
            raise InputError(f"--toll {text!r}: write the price with a decimal point and no comma.")
        prices[name] = number(price, f"The price of --toll {name!r}")
    return prices


def draws_of(
    scenario: Scenario,
    found: dict[str, Prices],
    follower: str,
    options: dict[str, Any],
    *,
    ranges: bool | None,
    draws: int | None,
    seed: int | None,
) -> dict[str, Drawn]:
    """Each policy's draws, if the flags or else the study ask for ranges."""
    if ranges is False and draws:
        raise InputError("--draws is for ranges. Give it or --no-ranges, and not both.")
    if ranges is None:
        ranges = bool(draws or (sigmas(scenario.uncertainty) and options.get("ranges") != "none"))
    if not ranges:
        return {}
    seed = options.get("seed", 0) if seed is None else seed
    return drawn_policies(scenario, found, follower, draws or options.get("draws"), seed)


def run(
    scenario: Scenario,
    found: dict[str, Prices],
    drawn: dict[str, Drawn],
    follower: str,
    gap: float,
    *,
    as_json: bool,
    folder: Path | None,
    with_optimum: bool,
) -> None:
    """Print what each policy leads to: one in full, or several as a table."""
    tables = Tables()

    def outcome_of(prices: Prices) -> Outcome:
        return evaluate(scenario, prices, follower=follower, gap=gap)

    def outcomes() -> Outcomes:
        for name, prices in found.items():
            outcome = outcome_of(prices)
            if folder is not None:
                tables.add(name, outcome, drawn.get(name))
            yield name, outcome

    optimum = welfare_optimum(scenario, gap=gap) if with_optimum else None
    if as_json:
        say(_json(scenario, outcomes(), drawn, optimum))
    elif len(found) == 1:
        [(name, outcome)] = outcomes()
        say(f"{scenario.name}{name and ', policy ' + name}\n\n{_price_table(outcome)}\n")
        if _is_appraised(scenario):
            say(business_case_text(outcome, drawn.get(name)))
        elif drawn:
            say(against_text(outcome, outcome_of({}), drawn[name]))
        else:
            say(outcome.summary())
            if (lowest := outcome_of({})).tolls != outcome.tolls:
                say(f"\n{_against(outcome, lowest)}")
    else:
        say(_comparison(scenario, outcomes(), drawn))
        if scenario.notes:
            say("\n" + bullets(scenario.notes))
    if optimum is not None and not as_json:
        say("\n" + optimum_text(optimum, outcome_of({}).today))
    if folder is not None:
        if optimum is not None:
            tables.add_optimum(optimum, scenario)
        tell("\n".join(f"Wrote {path}." for path in tables.write(folder)))


def _is_appraised(scenario: Scenario) -> bool:
    return "surplus" in totals_of(scenario)


def _comparison(scenario: Scenario, outcomes: Outcomes, drawn: dict[str, Drawn]) -> str:
    if drawn:
        names = compared_totals(scenario) if _is_appraised(scenario) else list(totals_of(scenario))
        return policies_text(outcomes, drawn, names)
    if _is_appraised(scenario):
        return comparison_text(outcomes, scenario)
    labels = [total_label(scenario, name) for name in totals_of(scenario)]
    return table([("Policy", *labels), *((name, *_totals(each)) for name, each in outcomes)])


def _json(
    scenario: Scenario, outcomes: Outcomes, drawn: dict[str, Drawn], optimum: WelfareOptimum | None
) -> str:
    records = [
        _record(name, outcome) | (drawn[name].record() if drawn else {})
        for name, outcome in outcomes
    ]
    whole = {"version": JSON_VERSION, "units": vars(scenario.units), "notes": scenario.notes}
    whole |= records[0] if len(records) == 1 else {"policies": records}
    if optimum is not None:
        whole["optimum"] = {name: getattr(optimum, name) for name in (*OPTIMUM_TOTALS, "gap")}
    return json.dumps(whole, indent=2)


def _record(name: str, outcome: Outcome) -> dict[str, Any]:
    names = available_totals(outcome.scenario) | totals_of(outcome.scenario)
    figures = {
        "tolls": outcome.tolls,
        **{total: outcome.total(total) for total in names},
        "gap": outcome.gap,
        "converged": outcome.converged,
    }
    return ({"policy": name} if name else {}) | figures


def _totals(outcome: Outcome) -> list[str]:
    return [
        figure(total, total_unit(outcome.scenario, name))
        for name, total in totals_in(outcome).items()
    ]


def _price_table(outcome: Outcome) -> str:
    unit_of = outcome.scenario.unit_of
    rows = [
        (name, as_typed(price), unit_of(f"toll:{name}")) for name, price in shown_prices(outcome)
    ]
    if len(rows) > _MOST_TOLLS:
        rows[_MOST_TOLLS:] = [(f"and {len(rows) - _MOST_TOLLS:,} more", "", "")]
    return table([("Toll", "Price", ""), *rows])


def _against(outcome: Outcome, lowest: Outcome) -> str:
    before, now = totals_in(lowest), totals_in(outcome)
    rows = [
        (total_label(outcome.scenario, name), *texts, change(now[name], before[name]).strip(" ()"))
        for name, *texts in zip(now, _totals(lowest), _totals(outcome), strict=True)
    ]
    return table([("", "Lowest tolls", "These tolls", "Change"), *rows])
