"""The tuning constants of the refinement under congestion.

The symbols are those of each algorithm's module. A radius is a share of each toll's range.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class GradientParameters:
    """How exactly gradients are taken.

    Attributes
    ----------
    loosest_gap
        Beyond this relative gap, the routes in use are too unsettled for the adjoint method.
    single_tightening
        With one objective the gap is so many times smaller, as only last digits are left to gain.
    difference
        h, the share of a toll's range over which a difference is taken, unless it has a step.
    """

    loosest_gap: float = 1e-6
    single_tightening: int = 100
    difference: float = 2e-3


@dataclass(frozen=True)
class DescentParameters:
    """One descent on the augmented Lagrangian.

    Attributes
    ----------
    penalty, penalty_growth, radius_shrinkage
        The first σ. After each update of the multipliers, σ grows and the radius shrinks by these.
    least_updates, solves_per_update, most_updates, settled
        There are up to `least_updates` + solves / `solves_per_update` updates, and no more than
        the most. They end when no multiplier moves by `settled` × σ.
    margin_in_gaps
        m is so many times the search's gap, so that limits survive the report's tighter solve.
    memory, line_search_steps, least_gain
        L-BFGS-B's `maxcor`, `maxls` and `ftol`.
    fine_steps, least_first_steps
        A price with at least `fine_steps` steps in its range is rounded at once, so that each
        solve can enter the archive. The radius then covers at least `least_first_steps` of them.
    steps_tried
        The search along the steps ends when so many of the likeliest single moves fail.
    secant_steps
        The tries at the place between a feasible and a better policy where a limit binds.
    """

    penalty: float = 30.0
    penalty_growth: int = 3
    radius_shrinkage: int = 4
    least_updates: int = 2
    solves_per_update: int = 15
    most_updates: int = 6
    settled: float = 1e-6
    margin_in_gaps: int = 10
    memory: int = 30
    line_search_steps: int = 8
    least_gain: float = 1e-8
    fine_steps: int = 20
    least_first_steps: float = 1.5
    steps_tried: int = 8
    secant_steps: int = 3


@dataclass(frozen=True)
class CoordinateSearchParameters:
    """The prices that a coordinate search tries for one toll.

    Attributes
    ----------
    prices
        The least and the greatest k. Between them, it is what the solves allow for each toll.
    exponents
        a and b.
    """

    prices: tuple[int, int] = (3, 5)
    exponents: tuple[float, float] = (-2.2, -0.2)


@dataclass(frozen=True)
class MultistartParameters:
    """Which descents are made, with n free tolls.

    Attributes
    ----------
    share_for_ends
        The share of the budget for the ends of a front. A single objective gets all of it.
    augmentation, sharpness
        ρ and β. An end gives the other objectives the weight ρ too, so that none is wasted.
    end_solves, end_solves_per_toll, least_end_solves
        A descent to an end gets `end_solves` + `end_solves_per_toll` × n solves. Where the budget
        is short it gets fewer, down to the least.
    patience, end_patience, least_gain
        Descents stop after so many in a row that gain less than `least_gain` of an objective's
        range, or add nothing to the front. The second is for each end of a front.
    least_scale
        A lone policy's objective is scaled by what tolls have gained, or this share of its size.
    restart_shares, restart_reach, restart_exponents
        A restart moves a share of the prices that is drawn between these. Each is drawn from up to
        `restart_reach` × its rise over the lowest + its range × 10 to a power between the last.
    rough_gap
        The gap of the system optimum behind the marginal-cost tolls, with several classes.
    most_points, corners
        The most reference points. Each is a midpoint among so many well-spread policies.
    least_gap_solves, gap_solves, tolls_per_gap_solve
        A descent into a gap gets a hundredth of the solves left, between the least and
        `gap_solves` + n / `tolls_per_gap_solve`.
    radius, radius_memory, radius_response, radius_range
        The first radius. From gap to gap it becomes `radius_memory` × itself + `radius_response`
        × the last descent's largest move, within the range.
    descents_per_worker
        A run of width w > 1 keeps c = `descents_per_worker` × w descents under way, so that the
        workers have others to go on with while a slow one holds up the next plan. The ends get
        `share_for_ends` of them, and each patience grows by the descents that are under way.
    end_waves, gap_waves
        An end's descents are then short enough for its budget to pay for `end_waves` times those
        under way. The gaps get `gap_waves` × c reference points, if that is more than the most.
    share_placed_together
        This share of c reference points is placed in one go, as that is slow on a large front.
    """

    share_for_ends: float = 0.35
    augmentation: float = 1e-4
    sharpness: float = 80.0
    end_solves: int = 30
    end_solves_per_toll: int = 2
    least_end_solves: int = 8
    patience: int = 12
    end_patience: int = 4
    least_gain: float = 1e-4
    least_scale: float = 1e-2
    restart_shares: tuple[float, float] = (0.05, 0.5)
    restart_reach: int = 2
    restart_exponents: tuple[float, float] = (-2, 0)
    rough_gap: float = 1e-3
    most_points: int = 200
    corners: int = 40
    least_gap_solves: int = 6
    gap_solves: int = 12
    tolls_per_gap_solve: int = 2
    radius: float = 0.05
    radius_memory: float = 0.7
    radius_response: float = 0.15
    radius_range: tuple[float, float] = (1e-3, 0.2)
    descents_per_worker: int = 2
    end_waves: int = 2
    gap_waves: int = 5
    share_placed_together: float = 0.25


GRADIENTS, DESCENT, MULTISTART = GradientParameters(), DescentParameters(), MultistartParameters()
COORDINATE_SEARCH = CoordinateSearchParameters()
