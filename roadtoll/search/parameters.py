"""The tuning constants of a run's course, and of the caps that are derived for tolls."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class EffortParameters:
    """How hard a run works by default.

    All of it follows from the model's size and never from a measurement, so that one seed gives
    one front on any machine.

    Attributes
    ----------
    seconds, solves_per_evaluation, least_evaluations, most_evaluations
        With fixed times the budget is `seconds` / (a solve's time × `solves_per_evaluation`), to
        the nearest hundred, between the least and the most.
    congested_seconds, least_congested, most_congested, most_congested_for_one_objective
        Under congestion most evaluations are the refinement's true solves, so the budget is
        `congested_seconds` / a solve's time, within these.
    gaps, large_gaps
        The relative gaps to which equilibria are solved: in the search, and for the report.
    many_followers, quadratic_work
        The `large_gaps` apply beyond `many_followers`. If any class is quadratic, each follower
        counts `quadratic_work` times.
    """

    seconds: float = 60.0
    solves_per_evaluation: dict[str, float] = field(
        default_factory=lambda: {"mbleaq": 0.35, "nested": 1.0}
    )
    least_evaluations: int = 300
    most_evaluations: int = 20_000
    congested_seconds: float = 45.0
    least_congested: int = 500
    most_congested: int = 3000
    most_congested_for_one_objective: int = 500
    gaps: tuple[float, float] = (1e-6, 1e-9)
    large_gaps: tuple[float, float] = (1e-5, 1e-8)
    many_followers: int = 20_000
    quadratic_work: int = 50


@dataclass(frozen=True)
class SearchParameters:
    """How a run shares its budget among evolution, refinement and the checks of the front.

    Attributes
    ----------
    evolution_share, evolution_share_for_one_objective
        Evolution's share of the evaluations and the time that are left. It is at its best in
        finding a front's spread, and refinement at all else.
    few_followers, smooth_evolution_tolls, solves_for_a_full_front, smooth_evolution_shares
        With fixed times and more followers than the first, the refinement has gradients. That share
        is then the second / the number of tolls, but leaves it the third, all within the last.
    congested_evolution_tolls, congested_evolution_shares
        Under congestion that share is the first / the number of tolls, within the second, because
        gradients gain on evolution as tolls grow in number.
    solves_per_check, congested_solves_per_check, confirmation_allowance, least_check_seconds
        The time kept for the checks is policies × `solves_per_check` × a solve's time
        + `confirmation_allowance` × the QPs' estimated time + `least_check_seconds`.
    policies_for_one_objective
        The policies in that formula where only one will be reported.
    most_share_for_checks, most_share_with_report
        The checks get no more than this share of the time that preparation leaves. The second is
        for the checks and a report together.
    least_share_for_a_pass
        Evolution and refinement start again only if this share of the time limit is left to them.
    least_share_of_time
        The share of a time limit that is left after compiling, however long that took.
    seconds_after_interrupt
        The time for checking the front of an interrupted run.
    history_growth, history_points
        The history gains a row when the evaluations have grown by the first factor. With more than
        two objectives, its hypervolumes are those of at most `history_points` policies.
    largest_grid
        If steps allow no more policies than this, all are solved and there is no descent.
    most_width
        Beyond this width, choosing a generation's true solves takes too much time and memory.
    """

    evolution_share: float = 0.75
    evolution_share_for_one_objective: float = 0.15
    few_followers: int = 300
    smooth_evolution_tolls: float = 5.0
    smooth_evolution_shares: tuple[float, float] = (0.15, 0.75)
    solves_for_a_full_front: int = 400
    congested_evolution_tolls: float = 2.5
    congested_evolution_shares: tuple[float, float] = (0.15, 0.6)
    solves_per_check: int = 4
    congested_solves_per_check: int = 2
    confirmation_allowance: float = 1.5
    least_check_seconds: float = 0.1
    policies_for_one_objective: int = 3
    most_share_for_checks: float = 0.3
    most_share_with_report: float = 0.5
    least_share_for_a_pass: float = 0.03
    least_share_of_time: float = 0.25
    seconds_after_interrupt: float = 3.0
    history_growth: float = 1.1
    history_points: int = 500
    largest_grid: int = 200
    most_width: int = 2000


@dataclass(frozen=True)
class ForecastParameters:
    """How a run's time is foreseen. The symbols are those of `forecast`.

    Attributes
    ----------
    least_solves, least_seconds
        There is a forecast once so many solves, or solves of so many seconds, have been timed.
    usual_batch
        k is the number of workers, up to this or the batch of a wide run.
    tight_solve, closing_solves
        t, and the solves of that kind that making the result takes.
    fixed_time_refinement, congested_refinement
        A refinement's evaluation takes so many times as long as a solve, with its estimates or its
        gradient.
    evaluations_for_a_pace
        After so many evaluations, a stage is expected to go on at its own mean pace.
    """

    least_solves: int = 12
    least_seconds: float = 3.0
    usual_batch: int = 32
    tight_solve: float = 2.5
    closing_solves: int = 3
    fixed_time_refinement: float = 2.0
    congested_refinement: float = 0.8
    evaluations_for_a_pace: int = 500


@dataclass(frozen=True)
class CapParameters:
    """How a cap is derived for a toll that has none. The symbols are those of `bounds`.

    Attributes
    ----------
    least_rise, headroom, digits
        cap = lowest price + (1 + `headroom`) × max(r, `least_rise` × the largest r), rounded up to
        the toll's step or to so many significant digits. Both leave room to step off a tie.
    gap
        The relative gap of the equilibria that give the detours' times and the distances driven.
    last_share
        Trips that respond count as gone when this share of today's is left.
    cells_at_once, most_blocks
        Followers × tolled arcs are worked through in blocks of so many cells. Beyond
        `most_blocks`, every edge gets the largest saving of any follower, which is a looser bound.
    """

    least_rise: float = 1e-3
    headroom: float = 1e-4
    digits: int = 3
    gap: float = 1e-3
    last_share: float = 0.01
    cells_at_once: int = 2_000_000
    most_blocks: int = 50


@dataclass(frozen=True)
class LineSearchParameters:
    """The search for one toll's price in `line_search`.

    Attributes
    ----------
    first_price
        Where nothing better is known, the first price is this share of a mean trip's cost.
    growth
        The factor by which the price moves until the best is bracketed.
    cliff_gap
        The gap before a cliff is halved while it exceeds this share of the gap below.
    least_move
        A parabola's vertex must lie this share of the bracket from the best price.
    tolerance
        Prices that differ by less than this share count as one.
    """

    first_price: float = 0.05
    growth: float = 2.5
    cliff_gap: float = 0.1
    least_move: float = 0.03
    tolerance: float = 1e-3


EFFORT, SEARCH, CAPS = EffortParameters(), SearchParameters(), CapParameters()
FORECAST, LINE_SEARCH = ForecastParameters(), LineSearchParameters()
