"""What `roadtoll suggest` prints."""

from collections.abc import Collection

from roadtoll._formatting import (
    counted,
    figure,
    measure,
    number,
    plain,
    price,
    share,
    with_decimals,
)
from roadtoll._text import table, uncapitalized
from roadtoll.cli.suggestion.files import Offer
from roadtoll.cli.suggestion.schemes import Sites
from roadtoll.errors import listing
from roadtoll.evaluation.outcome import Outcome, notes_of
from roadtoll.model.measures.labels import total_label, total_unit
from roadtoll.model.scenario import Scenario
from roadtoll.results.comparison import gains_by_sites
from roadtoll.search.cordon.design import CordonDesign
from roadtoll.search.reporting.notes import shortcomings

_TOTALS = ("welfare", "revenue", "surplus", "travel_time", "pollution")
_SLIGHT = 0.02  # A price below this share of a mean trip's cost gets a note.
_NEAR_THE_CAP = 0.999
_VEHICLE_DECIMALS = 2
_ACCURACY = 1e-7  # A smaller relative change is within the error of a solve.
_NEXT_TO_NOTHING = 1e-6  # of the cost of all trips


def comparison(
    scenario: Scenario, objective: str, schemes: dict[str, Outcome], greatest: float | None
) -> str:
    """Each scheme's change from today, and its share of the greatest possible welfare."""
    rows, outcomes = [["Change from today", *schemes]], schemes.values()
    for name in dict.fromkeys((objective, *_TOTALS)):
        changes = [_change(each, name) for each in outcomes]
        shown = measure(total_label(scenario, name), total_unit(scenario, name), changes)
        rows.append(
            [
                plain(shown.label),
                *(plain(number(shown.factor * each, signed=True)) for each in changes),
            ]
        )
    if greatest is not None and greatest > 0:
        gains = (_change(each, "welfare") for each in outcomes)
        shares = (share(round(gain / greatest, 4)) if gain > 0 else "none" for gain in gains)
        rows.append(["Of the greatest welfare", *shares])
    return table(rows)


def _change(outcome: Outcome, total: str) -> float:
    """A total's change from today, or 0 where the solves cannot tell it from that."""
    change = outcome.total(total) - (before := outcome.today.total(total))
    return change if abs(change) > _ACCURACY * (abs(before) or outcome.user_cost) else 0.0


def greatest_welfare(scenario: Scenario, greatest: float) -> str:
    """The benchmark of the comparison, in a sentence."""
    return (
        f"The greatest possible gain in welfare is {figure(greatest, scenario.units.money)}, with "
        "a toll on every road and for each class that costs nothing to collect."
    )


def sites_text(sites: Sites, offer: Offer) -> str:
    """What each further site buys, and the sites of the best policy."""
    money, flows = offer.outcome.scenario.units.money, offer.outcome.flows
    rows = [["Site", "From node", "To node", f"Price ({money})" if money else "Price", "Vehicles"]]
    rows += [
        [
            name,
            str(edge[0]),
            str(edge[1]),
            price(amount),
            number(round(flows[edge], _VEHICLE_DECIMALS)),
        ]
        for name, (edge, amount) in zip(offer.prices, sites.prices(sites.best).items(), strict=True)
    ]
    gains = [row[1:] for row in gains_by_sites(sites.result)]
    return f"{table(gains, left=0)}\n\n{table(rows, left=3)}"


def search_notes(sites: Sites, offer: Offer, max_price: float) -> list[str]:
    """Reasons why other sites or prices may gain more, and the sites that close their roads."""
    stats, prices = sites.result.stats, sites.prices(sites.best)
    volumes = {
        name: offer.outcome.flows[edge] for name, edge in zip(offer.prices, prices, strict=True)
    }
    closed = [name for name, volume in volumes.items() if not round(volume, _VEHICLE_DECIMALS)]
    notes = shortcomings(stats)
    if stats.stopped != "stalled" and len(prices) < sites.most:
        notes.append(
            f"The search got as far as {counted(len(prices), 'site')}, and more may gain more. "
            "Give it more time or evaluations."
        )
    if closed:
        notes.append(
            f"No vehicle pays at {listing(closed)}. Such a toll closes its road, which a sign "
            "would do as well."
        )
    if any(offer.prices[name] >= _NEAR_THE_CAP * max_price for name in volumes.keys() - closed):
        notes.append(f"A site's price is at the cap of {price(max_price)}. --max-price raises it.")
    return notes


def outcome_notes(offer: Offer, said: Collection[str]) -> list[str]:
    """The doubts about a scheme's figures, such as overloaded roads, that are not `said` yet."""
    said = {*said, *offer.outcome.scenario.notes}
    return [f"With {offer.title}: {note}" for note in notes_of(offer.outcome) if note not in said]


def cordon_text(design: CordonDesign) -> str:
    """The cordon in a sentence."""
    charge = f"{with_decimals(design.price, 2, 12)} {design.outcome.scenario.units.money}".strip()
    return f"The cordon has {counted(design.entries, 'entry point')}, and charges {charge} at each."


def no_gain(
    scenario: Scenario, what: str, objective: str, greatest: float | None, trip_cost: float
) -> str:
    """Say that nothing was found, and what to try."""
    label = uncapitalized(total_label(scenario, objective))
    advice = "Try another --objective, or give the search more room."
    nothing = _NEXT_TO_NOTHING * trip_cost * sum(scenario.demand.values())
    if objective == "welfare" and greatest is not None and greatest <= nothing:
        advice = (
            "No toll could, as drivers here cause no delay and no damage that the study prices. "
            "Add --congestion or an [appraisal], or try --objective revenue."
        )
    return f"No {what} that was tried improves {label}. {advice}"


def slight_prices(offers: list[Offer], trip_cost: float) -> list[str]:
    """A note on prices that would hardly be worth collecting."""
    if all(min(each.prices.values()) >= _SLIGHT * trip_cost for each in offers):
        return []
    return [
        f"Some prices are below {_SLIGHT:.0%} of a mean trip's cost. They work by tipping drivers "
        "between routes that the model finds nearly equal, which real drivers may not do. Try "
        "--min-price, and --site-cost for what a toll costs to run."
    ]
