"""The commands and their arguments. Each imports its work when it runs, so --help is quick."""

import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from roadtoll import __version__

app = typer.Typer(
    help="Find the road tolls that best trade revenue against pollution, and see them on a map."
    "\n\nTry it on a made-up town:  roadtoll solve town-cordon",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


class Algorithm(StrEnum):
    """The choices of `--algorithm`."""

    MBLEAQ = "mbleaq"
    NESTED = "nested"


class Follower(StrEnum):
    """The choices of `--follower`."""

    AUTO = "auto"
    COMPILED = "compiled"
    CVXPY = "cvxpy"


class Ranges(StrEnum):
    """The choices of `--ranges`."""

    AUTO = "auto"
    ALL = "all"
    HIGHLIGHTS = "highlights"
    NONE = "none"


class Candidates(StrEnum):
    """The choices of `--candidates`."""

    MAIN = "main"
    ALL = "all"
    TOLLS = "tolls"


_SOURCE = (
    "A scenario file (.toml), a network file or folder, or a built-in: town-cordon, town, "
    "town-congested, figure2, model1, model2, braess."
)
Source = Annotated[str, Argument(metavar="SOURCE", help=_SOURCE, show_default=False)]
DemandFile = Annotated[
    Path | None, Option("--demand", metavar="FILE", help="Take the trips from this file.")
]
DropUnroutable = Annotated[
    bool, Option("--drop-unroutable", help="Leave out trips that have no route, and count them.")
]
Congestion = Annotated[
    bool | None,
    Option("--congestion/--no-congestion", help="Whether drivers slow each other down."),
]
Objectives = Annotated[
    list[str] | None,
    Option(
        "--objectives",
        metavar="A,B",
        help="One to four totals, such as revenue,pollution,welfare or 'nox:City centre'.",
    ),
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Set any key of a scenario file, as in network.roads=major. May be repeated.",
    ),
]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="The time for the whole command.")
]
Workers = Annotated[
    int | None, Option(min=1, metavar="N", help="The cores to use; all by default.")
]
ProgressBar = Annotated[bool, Option(help="Show a progress bar on a terminal.")]
FollowerChoice = Annotated[
    Follower | None,
    Option(help="The drivers' solver. auto, the default, is compiled and confirmed by cvxpy."),
]


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"roadtoll {__version__}")
        raise typer.Exit


@app.callback()
def _general(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def solve(
    source: Source,
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="DIR", help="The result's folder; results/NAME by default."),
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Write into a folder that holds other things.")
    ] = False,
    evaluations: Annotated[
        int | None, Option(min=1, metavar="N", help="Stop after this many policies were tried.")
    ] = None,
    time_limit: TimeLimit = None,
    seed: Annotated[
        int | None, Option(min=0, metavar="N", help="One seed gives one front; 0 by default.")
    ] = None,
    algorithm: Annotated[Algorithm | None, Option(help="The search; mbleaq by default.")] = None,
    refine: Annotated[
        bool | None,
        Option("--refine/--no-refine", help="Polish the policies after the search; on by default."),
    ] = None,
    robust: Annotated[
        str | None,
        Option(
            metavar="mean|SHARE",
            help="Optimise the mean over draws of [uncertainty], or what is reached in a share of "
            "them, such as 0.9.",
        ),
    ] = None,
    draws: Annotated[
        int | None, Option(min=1, metavar="N", help="The draws for --robust and for the ranges.")
    ] = None,
    ranges: Annotated[
        Ranges | None, Option(help="Which policies get ranges; by default all, if that is quick.")
    ] = None,
    follower: FollowerChoice = None,
    workers: Workers = None,
    width: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Lay the search out to keep N workers busy; 1 by default."),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Work on the Dask cluster at this address.")
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on from the checkpoint that a stopped run left in DIR.")
    ] = False,
    progress: ProgressBar = True,
    report: Annotated[bool, Option(help="Write report.html.")] = True,
    demand: DemandFile = None,
    drop_unroutable: DropUnroutable = False,
    congestion: Congestion = None,
    objectives: Objectives = None,
    settings: Settings = None,
) -> None:
    """Find the best toll policies, and write a report with a map.

    Flags win over a scenario file's [solver] table. Ctrl-C saves the front found so far.
    """
    started = time.monotonic()
    from roadtoll.cli import study
    from roadtoll.cli.commands import solve as command

    changes = study.changes(demand, drop_unroutable, congestion, objectives, settings)
    flags = {
        "evaluations": evaluations,
        "time_limit": time_limit,
        "seed": seed,
        "algorithm": algorithm and algorithm.value,
        "refine": refine,
        "robust": None if robust is None else study.flag_value(robust),
        "draws": draws,
        "ranges": ranges and ranges.value,
        "follower": follower and follower.value,
        "workers": workers,
        "width": width,
        "scheduler": scheduler,
        "resume": resume,
        "progress": progress,
    }
    command.run(source, changes, flags, started, out=out, overwrite=overwrite, report=report)


@app.command()
def evaluate(
    source: Annotated[
        str, Argument(metavar="SOURCE", help="What solve takes, or a folder that solve wrote.")
    ],
    toll: Annotated[
        list[str] | None,
        Option("--toll", "-t", metavar="NAME=PRICE", help="One toll's price. May be repeated."),
    ] = None,
    tolls: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A table of prices: the columns toll and price, or a row for each policy and a "
            "column for each toll, like front.csv.",
        ),
    ] = None,
    policy: Annotated[
        str | None,
        Option(metavar="WHICH", help="Start from this policy of the folder or of the table."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON at full precision.")] = False,
    tables: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write the business case, and gains by class and zone, as CSV."),
    ] = None,
    optimum: Annotated[
        bool, Option("--optimum", help="Add the greatest welfare that any tolls could give.")
    ] = False,
    ranges: Annotated[
        bool | None,
        Option("--ranges/--no-ranges", help="Give ranges; on if the study has an uncertainty."),
    ] = None,
    draws: Annotated[
        int | None, Option(min=1, metavar="N", help="The draws for the ranges.")
    ] = None,
    seed: Annotated[int | None, Option(min=0, metavar="N", help="The seed of the draws.")] = None,
    follower: FollowerChoice = None,
    gap: Annotated[
        float, Option(metavar="GAP", help="The equilibrium's relative gap, with congestion.")
    ] = 1e-6,
    demand: DemandFile = None,
    drop_unroutable: DropUnroutable = False,
    congestion: Congestion = None,
    settings: Settings = None,
) -> None:
    """Show what given prices would do, and who gains.

    A toll that is not given is at its lowest price.
    """
    from roadtoll.cli import study
    from roadtoll.cli.commands import evaluate as command

    changes = study.changes(demand, drop_unroutable, congestion, None, settings)
    scenario, policies, options = command.policies(source, changes, tolls, policy, toll or [])
    solver = (follower or Follower.AUTO).value
    drawn = command.draws_of(
        scenario, policies, solver, options, ranges=ranges, draws=draws, seed=seed
    )
    command.run(
        scenario, policies, drawn, solver, gap, as_json=as_json, folder=tables, with_optimum=optimum
    )


@app.command()
def suggest(
    source: Source,
    sites: Annotated[
        int | None, Option(min=1, metavar="N", help="Choose up to N roads to toll; 10 by default.")
    ] = None,
    candidates: Annotated[
        Candidates,
        Option(help="Choose among main roads, all roads, or those of the study's tolls."),
    ] = Candidates.MAIN,
    cordon: Annotated[
        bool, Option("--cordon", help="Design a cordon. With --sites, do both.")
    ] = False,
    centre: Annotated[
        str | None,
        Option(
            "--centre",
            "--center",
            metavar="LON,LAT",
            help="The cordon's centre; the map's by default.",
        ),
    ] = None,
    radius: Annotated[
        float | None, Option(metavar="METRES", help="How far the cordon may reach from its centre.")
    ] = None,
    inside: Annotated[
        list[str] | None,
        Option(metavar="PLACE", help="LON,LAT or a polygon file to lie inside. May be repeated."),
    ] = None,
    outside: Annotated[
        list[str] | None,
        Option(metavar="PLACE", help="LON,LAT or a polygon file to lie outside. May be repeated."),
    ] = None,
    max_entries: Annotated[
        int | None, Option(min=1, metavar="N", help="The most entry points of the cordon.")
    ] = None,
    objective: Annotated[
        str, Option(metavar="TOTAL", help="The one aim, such as revenue or travel_time.")
    ] = "welfare",
    min_price: Annotated[
        float | None, Option(metavar="PRICE", help="The lowest price that is worth collecting.")
    ] = None,
    max_price: Annotated[
        float | None, Option(metavar="PRICE", help="The highest; a mean trip's cost by default.")
    ] = None,
    site_cost: Annotated[
        float | None,
        Option(min=0, metavar="MONEY", help="What one toll costs to run over the trips' period."),
    ] = None,
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="DIR", help="Where to write; suggestions/NAME by default."),
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files that exist.")] = False,
    evaluations: Annotated[
        int | None, Option(min=1, metavar="N", help="Stop each search after this many tries.")
    ] = None,
    time_limit: TimeLimit = None,
    seed: Annotated[
        int | None, Option(min=0, metavar="N", help="One seed gives one answer; 0 by default.")
    ] = None,
    workers: Workers = None,
    progress: ProgressBar = True,
    demand: DemandFile = None,
    drop_unroutable: DropUnroutable = False,
    congestion: Congestion = None,
    settings: Settings = None,
) -> None:
    """Suggest where to toll: a few sites, or a cordon's boundary.

    It compares them with the study's own tolls, draws them, and writes a scenario file to solve.
    Ctrl-C keeps the best found so far.
    """
    started = time.monotonic()
    from roadtoll.cli import study
    from roadtoll.cli.commands import suggest as command
    from roadtoll.cli.suggestion.request import Request

    changes = study.changes(demand, drop_unroutable, congestion, None, settings)
    if site_cost is not None:
        changes["appraisal.collection_per_toll"] = site_cost
    request = Request(
        sites=sites,
        candidates=candidates.value,
        cordon=cordon,
        centre=centre,
        radius=radius,
        inside=inside or [],
        outside=outside or [],
        max_entries=max_entries,
        objective=objective,
        min_price=min_price,
        max_price=max_price,
        evaluations=evaluations,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
        progress=progress,
    )
    command.run(source, changes, request, started, out=out, overwrite=overwrite)


@app.command()
def init(
    source: Annotated[str | None, Argument(metavar="SOURCE", help=_SOURCE)] = None,
    place: Annotated[
        str | None,
        Option(metavar="NAME", help="In place of SOURCE: download this place from OpenStreetMap."),
    ] = None,
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="FILE", help="The file to write; NAME.toml by default."),
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace a file that exists.")] = False,
    land_use: Annotated[
        Path | None,
        Option(metavar="FILE", help="Make the trips from the people and jobs in this file."),
    ] = None,
    gateways: Annotated[
        Path | None,
        Option(metavar="FILE", help="With --land-use: counts on the roads that lead outside."),
    ] = None,
    demand: DemandFile = None,
    drop_unroutable: DropUnroutable = False,
    congestion: Congestion = None,
    objectives: Objectives = None,
    settings: Settings = None,
) -> None:
    """Write a scenario file that runs as it is, and lists roads to toll."""
    from roadtoll.cli import study
    from roadtoll.cli.commands import init as command

    changes = study.changes(demand, drop_unroutable, congestion, objectives, settings)
    if demand and (land_use or gateways):
        raise typer.BadParameter("Give one source of trips: --demand or --land-use.")
    changes = study.land_use_changes(land_use, gateways) | changes
    command.run(source, place, changes, out=out, overwrite=overwrite)


@app.command()
def check(
    source: Source,
    demand: DemandFile = None,
    drop_unroutable: DropUnroutable = False,
    congestion: Congestion = None,
    objectives: Objectives = None,
    settings: Settings = None,
) -> None:
    """Show what was read, guessed and dropped, without solving."""
    from roadtoll.cli import study
    from roadtoll.cli.commands import check as command

    changes = study.changes(demand, drop_unroutable, congestion, objectives, settings)
    command.run(source, changes)


@app.command()
def calibrate(
    source: Source,
    counts: Annotated[
        Path,
        Argument(
            metavar="COUNTS",
            help="A table or GIS file with a count, and link_id, or from_node and to_node, or lon, "
            "lat and bearing.",
        ),
    ],
    out: Annotated[
        Path | None,
        Option("--out", "-o", metavar="FILE", help="The trips; NAME-calibrated.csv by default."),
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files that exist.")] = False,
    hours: Annotated[
        float | None,
        Option(metavar="H", help="The period of counts that state none; the trips' by default."),
    ] = None,
    both_ways: Annotated[
        bool | None,
        Option("--both-ways/--one-way", help="Whether counts that do not say are for both ways."),
    ] = None,
    peak_share: Annotated[
        float | None,
        Option(metavar="SHARE", help="The busiest hour's share of the day; 0.09 by default."),
    ] = None,
    max_snap: Annotated[
        float | None,
        Option(metavar="METRES", help="The furthest that a count is from its road; 50 by default."),
    ] = None,
    read: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUE",
            help="How to read COUNTS: columns.count=NAME and the like, crs, sheet, decimal or "
            "encoding. May be repeated.",
        ),
    ] = None,
    folds: Annotated[
        int, Option(min=0, metavar="N", help="The folds of the cross-validation; 0 for none.")
    ] = 10,
    seed: Annotated[int, Option(min=0, metavar="N", help="Decides the folds.")] = 0,
    demand: DemandFile = None,
    drop_unroutable: DropUnroutable = False,
    congestion: Congestion = None,
    settings: Settings = None,
) -> None:
    """Fit a study's trips to traffic counts, and write them as a trip table.

    It also tests the fit on counts that it did not see, and draws the errors.
    """
    from roadtoll.cli import study
    from roadtoll.cli.commands import calibrate as command

    changes = study.changes(demand, drop_unroutable, congestion, None, settings)
    options = {
        "hours": hours,
        "both_ways": both_ways,
        "peak_share": peak_share,
        "max_snap": max_snap,
        "folds": folds,
        "seed": seed,
    }
    options |= command.reader_options(read or [])
    command.run(source, changes, counts, options, out=out, overwrite=overwrite)


@app.command()
def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that solve wrote.")],
    out: Annotated[
        list[Path] | None,
        Option(
            "--out",
            "--export",
            "-o",
            metavar="FILE",
            help="What to write, by suffix: the report (.html), or one policy as data (.gpkg, "
            ".geojson, .csv) or as a map (.png, .svg, .pdf). May be repeated. "
            "DIR/report.html by default.",
        ),
    ] = None,
    policy: Annotated[
        str | None,
        Option(
            metavar="WHICH",
            help="The policy to export: a number, richest, cleanest or compromise (the default).",
        ),
    ] = None,
    layer: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="What to export. Data: edges (the default) or routes. Pictures: prices (the "
            "default), volumes, traffic, pollution, nox, pm25, congestion, gains, money, routes or "
            "front.",
        ),
    ] = None,
    basemap: Annotated[
        bool, Option("--basemap", help="Put a street map under the report's. It needs internet.")
    ] = False,
) -> None:
    """Write a saved result's report, or export one of its policies."""
    from roadtoll.cli.commands import report as command

    command.run(folder, out or [], policy, layer, basemap=basemap)
