"""The tuning constants of the refinement with fixed times.

The symbols are those of each algorithm's module. A toll's *span* is the useful range of its price.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Schedule:
    """`least_gain` is the mean gain in merit below which a round counts as idle."""

    most_rounds: int
    generations: int
    least_gain: float


@dataclass(frozen=True)
class RoundParameters:
    """How the rounds spend B, the true solves that the refinement can afford.

    Attributes
    ----------
    few, many, custom
        The schedules for up to `SEARCH.few_followers`, for more, among whom some small jump is
        always left to find, and for a user's own functions, which allow no estimates.
    followers_per_toll, most_followers
        LPs are used for few followers, and up to the first × the free tolls or the second,
        whichever is less. Beyond that the next tie is too near for an LP's step to pay.
    solves_per_point, custom_solves_per_point, least_points, most_starts
        A round has B / `solves_per_point` reference points: no fewer than the least, and no more
        than can be reported or, with one objective, than `most_starts`.
    restart_sizes
        With one objective, all starts but two are drawn afresh or moved by so much of the span.
    patience, single_patience, least_time_left
        Rounds end after so many idle ones in a row, or once one leaves less than this share of
        the time that it began with. The second is for one objective.
    filling
        The worth of a gain that only fills a gap, against one that advances the front.
    offspring, work_per_solve
        Random moves make so many children for each reference point at once. All rounds' estimates
        take at most B × `work_per_solve` inner steps.
    generations_beside_lps, single_generations
        The generations where every incumbent also gets LPs; and their factor for one objective.
    first_routes, new_routes, exploring
        The true solves that are made for their routes alone, each as (the most, the B that pays
        for one): along the front at the start, where a round's estimates were worst, and at
        random policies.
    exploring_sizes, most_suspects
        Those random policies lie so much of the span from an incumbent. At most `most_suspects`
        wrong estimates are looked at again after routes are added.
    most_polishes
        The last rounds, on the policies that would be reported. Without LPs there is one.
    end_sizes, end_offspring, end_size_ratio
        Each end of the front gets generations of random moves whose largest size falls as
        geomspace(`end_sizes`). The smallest is that / `end_size_ratio`.
    """

    few: Schedule = Schedule(24, 24, 1e-4)
    many: Schedule = Schedule(12, 24, 5e-4)
    custom: Schedule = Schedule(200, 3, 2e-5)
    followers_per_toll: int = 30
    most_followers: int = 3000
    solves_per_point: int = 6
    custom_solves_per_point: int = 50
    least_points: int = 5
    most_starts: int = 12
    restart_sizes: tuple[float, float] = (0.05, 1)
    patience: int = 2
    single_patience: int = 8
    least_time_left: float = 0.7
    filling: float = 0.05
    offspring: int = 4
    work_per_solve: int = 2_500_000
    generations_beside_lps: int = 3
    single_generations: int = 4
    first_routes: tuple[int, int] = (20, 10)
    new_routes: tuple[int, int] = (10, 100)
    exploring: tuple[int, int] = (5, 200)
    exploring_sizes: tuple[float, float] = (0.03, 0.5)
    most_suspects: int = 30
    most_polishes: int = 3
    end_sizes: tuple[float, float, int] = (1e-3, 1e-6, 10)
    end_offspring: int = 16
    end_size_ratio: int = 3


@dataclass(frozen=True)
class ReferencePointParameters:
    """Where reference points go, in objectives that are scaled to the front's range.

    Attributes
    ----------
    augmentation
        ρ, which keeps a best policy undominated. The last rounds use ρ².
    neighbours
        The nearest points, whose incumbents are blended and exchanged.
    evenness, lone_width
        On a curve, a link of Δ₁ by Δ₂ gets points in proportion to
        √(Δ₁ Δ₂ + `evenness` (Δ₁² + Δ₂²)). A lone policy counts as a link of ± `lone_width`.
    scatter, rim_share
        On a surface, points are scattered by this standard deviation, and this share of them
        ignores one objective.
    """

    augmentation: float = 1e-4
    neighbours: int = 6
    evenness: float = 0.02
    lone_width: float = 0.1
    scatter: float = 0.02
    rim_share: float = 0.25


@dataclass(frozen=True)
class TieParameters:
    """How refined policies are kept clear of ties.

    Attributes
    ----------
    margin
        μ: LPs keep each rival route worse by this share of the trip's generalised cost.
    perturbation, jump
        A policy is on a tie if |f(p + δ) + f(p − δ) − 2 f(p)| > `jump` × |f(p)|, where each
        |δ| / p is drawn from μ × `perturbation`.
    handicap
        What is added to the merit of a starting policy that is on a tie.
    """

    margin: float = 1e-5
    perturbation: tuple[float, float] = (0.2, 0.5)
    jump: float = 2e-5
    handicap: float = 0.05


@dataclass(frozen=True)
class MoveParameters:
    """The random moves of a policy p.

    Attributes
    ----------
    sizes
        A move's size, as a share of the span, is log-uniform between these.
    one_toll, two_tolls, some_tolls
        The chances of a move of that size in so many prices.
    redraw_one, redraw_all, crossover
        The chances of drawing prices afresh, and of taking some from any other incumbent.
    scale, towards, difference
        The chances of the moves that can follow an indifference constraint: all prices in
        proportion, p + t (a − p) and p + t (a − b), where a and b are neighbours.
    towards_range
        The range of t in the second of those. In the third it is 0 to 1.
    """

    sizes: tuple[float, float] = (1e-3, 0.7)
    one_toll: float = 0.27
    two_tolls: float = 0.1
    some_tolls: float = 0.15
    redraw_one: float = 0.06
    redraw_all: float = 0.04
    crossover: float = 0.1
    scale: float = 0.08
    towards: float = 0.1
    difference: float = 0.1
    towards_range: tuple[float, float] = (-0.7, 1)


@dataclass(frozen=True)
class SuccessiveLpParameters:
    """The steps of successive linear programming.

    Attributes
    ----------
    steps, start_sizes, polish_neighbours
        Each reference point gets `steps` LPs from a neighbour's incumbent, moved by so much of the
        span, and as many from its own. The last rounds start from `polish_neighbours`, unmoved.
    first_radius, least_radius
        The trust region's radius, as a share of the span, is at first log-uniform between these,
        and never below `least_radius` × μ. With linear followers alone it starts at 1.
    fractions, growth, shrinkage
        The shares of the LP's step that are tried. The radius is multiplied by `growth` after a
        whole step, by the share taken after a part, and by `shrinkage` after none.
    whole_step_bonus
        A whole step's merit counts as so many μ less. It alone restores the margins, at a cost.
    penalty, clearance
        M, and how far inside the leader's constraints the LP stays, as a share of their ranges.
    holding_steps, passing_bends
        The chances that a policy leaves its stepped tolls as they are, and that it ignores the
        constraints at which flows only bend, for as long as whole steps succeed.
    difference
        The scores' slopes are differences over this share of the trust region.
    most_entries
        The largest policies × rival routes × tolls in one step.
    """

    steps: int = 3
    start_sizes: tuple[float, float] = (1e-4, 0.1)
    polish_neighbours: int = 2
    first_radius: tuple[float, float] = (0.01, 0.2)
    least_radius: int = 100
    fractions: tuple[float, ...] = (1, 0.5, 0.2, 0.05)
    growth: float = 1.5
    shrinkage: float = 0.2
    whole_step_bonus: int = 10
    penalty: float = 100.0
    clearance: float = 1e-7
    holding_steps: float = 0.5
    passing_bends: float = 0.5
    difference: float = 1e-4
    most_entries: int = 2_000_000


@dataclass(frozen=True)
class AnnealingParameters:
    """The simulated annealing over route choices.

    Attributes
    ----------
    steps_per_follower, work, full_budget, share_for_a_front
        A round's annealing ends at so many steps, or so much work of LPs, about two seconds. Both
        are scaled by min(1, B / `full_budget`), and by the share with several objectives.
    concentration, afresh
        The objectives' weights follow a Dirichlet distribution of this concentration. Among few
        followers, `afresh` is the chance of starting from the lowest tolls, to leave a poor basin.
    temperatures, hopeless, least_change
        As shares of the revenue: the first T is log-uniform between these; a descent stops this
        far short of acceptance; and a smaller change than the last is no move.
    penalties, descent_penalty, forcing_penalty
        K: log-uniform between these in a step, then in its descent, and for a forced follower.
    kinds
        The cumulative chances of the steps: force a follower onto another route, scatter all the
        prices, or ignore half of a toll's payers. The rest raise one toll.
    nearness
        A route's chance to be forced is its gain / (its excess cost + `nearness` × a trip's cost)².
    scatter, shrink
        Prices are scattered log-normally, and scaled down, by amounts drawn from these.
    explore_every, explore_factor, explore_free
        At every so many steps, a true solve at lower prices shows routes that could be won. They
        are scaled log-normally with this mean and sigma, and this share is set to the lowest.
    most_descents, most_checks
        The LPs in one descent, and the true solves that check one move.
    discount
        So many μ come off every price, so that each tie goes, clearly, to the higher toll.
    rows_per_follower, most_growth, most_cuts, tolerance
        The LP starts from so many rows, and again once they have grown by this factor. A solve
        adds rows up to `most_cuts` times, where they are violated by this relative `tolerance`.
    """

    steps_per_follower: int = 25
    work: int = 100_000_000
    full_budget: int = 1000
    share_for_a_front: float = 0.25
    concentration: float = 0.5
    afresh: float = 0.3
    temperatures: tuple[float, float] = (0.003, 0.02)
    hopeless: float = 0.05
    least_change: float = 1e-9
    penalties: tuple[float, float] = (1.5, 10.0)
    descent_penalty: float = 5.0
    forcing_penalty: float = 100.0
    kinds: tuple[float, float, float] = (0.5, 0.75, 0.875)
    nearness: float = 0.05
    scatter: tuple[float, float] = (0.02, 0.3)
    shrink: tuple[float, float] = (0.7, 1)
    explore_every: int = 10
    explore_factor: tuple[float, float] = (-0.2, 0.3)
    explore_free: float = 0.05
    most_descents: int = 6
    most_checks: int = 12
    discount: int = 10
    rows_per_follower: int = 6
    most_growth: float = 2.5
    most_cuts: int = 50
    tolerance: float = 1e-8


@dataclass(frozen=True)
class SmoothedParameters:
    """How the refinement for many followers spends B true solves, and its work on estimates.

    Work is counted in the inner steps of an estimate. T is the share of `logit_descent`.

    Attributes
    ----------
    work_per_second, work_per_solve
        All estimates together take B × the work that a solve's estimated time pays for, within
        these limits for each solve.
    work_of_a_step
        A step of a descent counts as so many estimates.
    outline_solves, outline_work, most_descents, most_stages
        The outline takes these shares of B and of the work. Its solves are the descents × their
        stages, which are about equally many.
    outline_steps, outline_scales
        The least and the most steps in a stage, and the T from which and to which the stages fall.
    most_rounds, most_single_rounds
        The rounds that follow, with several objectives and with one.
    round_steps, round_scales, cooling
        The least and the most steps in a round, and the T of the first round and of the last.
        Within a round, T falls to the share `cooling` of that.
    offers
        So many times in a round, the descents' policies compete with the incumbents.
    descent_work
        The descents' share of a round's work. Random moves get the rest.
    tie_passes
        The times that predicted policies which rest on a tie are replaced by others.
    """

    work_per_second: float = 1e8
    work_per_solve: tuple[float, float] = (1e5, 1e9)
    work_of_a_step: int = 3
    outline_solves: float = 0.2
    outline_work: float = 0.3
    most_descents: int = 14
    most_stages: int = 14
    outline_steps: tuple[int, int] = (4, 12)
    outline_scales: tuple[float, float] = (0.015, 0.001)
    most_rounds: int = 4
    most_single_rounds: int = 12
    round_steps: tuple[int, int] = (3, 24)
    round_scales: tuple[float, float] = (0.002, 0.0005)
    cooling: float = 0.3
    offers: int = 3
    descent_work: float = 0.6
    tie_passes: int = 3


@dataclass(frozen=True)
class DescentParameters:
    """The steps of `logit_descent`, in its symbols.

    Attributes
    ----------
    most_reach
        P is at most so many spans.
    memory
        The shares of m and of v that a step keeps.
    growth, shrinkage, gains
        Each price's α is multiplied by the first while g and m agree in sign, and else by the
        second, within the `gains`.
    sharpness, least_weight
        β, and what is added to each λ so that no objective is wasted.
    penalty, multiplier_rate, clearance
        σ, the share of the way that a step moves μ, and how far inside the limits a descent aims,
        as a share of their ranges.
    tolerance
        A quadratic follower's angle is settled when |Σ x n| is at most so many τ.
    """

    most_reach: float = 20.0
    memory: tuple[float, float] = (0.7, 0.95)
    growth: float = 1.2
    shrinkage: float = 0.7
    gains: tuple[float, float] = (0.2, 10.0)
    sharpness: float = 15.0
    least_weight: float = 1e-3
    penalty: float = 20.0
    multiplier_rate: float = 0.1
    clearance: float = 1e-3
    tolerance: float = 1.0


@dataclass(frozen=True)
class PoolParameters:
    """The size of the route pool, and the use of its estimates.

    Attributes
    ----------
    most_entries
        The pool stops growing at so many figures and toll units, about 250 MB.
    work_per_task
        The inner steps that are worth handing to a thread.
    agreement
        An estimate with a smaller relative error is wrong only by rounding.
    """

    most_entries: int = 20_000_000
    work_per_task: int = 2_000_000
    agreement: float = 1e-7


ROUNDS, REFERENCE_POINTS, TIES = RoundParameters(), ReferencePointParameters(), TieParameters()
MOVES, SLP, ANNEALING = MoveParameters(), SuccessiveLpParameters(), AnnealingParameters()
POOL, SMOOTHED, DESCENT = PoolParameters(), SmoothedParameters(), DescentParameters()
