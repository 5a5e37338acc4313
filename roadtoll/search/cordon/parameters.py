"""The tuning constants of the design of a cordon."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ShapeParameters:
    """Which boundaries are allowed, and how they change.

    Lengths are shares of a shape's size, which is the radius of a circle of the same area.

    Attributes
    ----------
    smoothing, tolerance
        Spurs and bays narrower than twice the first are removed. A corner is dropped if the
        boundary then moves by less than the second.
    least_compactness
        The least 4π × area / perimeter², which is 1 for a circle and 0.5 for a rectangle that is
        four times as long as it is wide. It gives way to the places that the user names.
    core
        The boundary keeps this far from the centre, but for the same places and the map's edge.
    least_angle
        A cordon gets no credit for the traffic that crosses it at fewer degrees than these, or
        twice on one edge. It could otherwise weave along a road, and charge a trip again and again.
    margin, margin_in_edges
        The boundary keeps from named places the smaller of these: a share of the greatest radius,
        and of the median edge's length.
    beyond_the_roads
        The boundary strays from the convex hull of the roads that trips can reach by at most this
        share of their extent.
    corridor
        The half width of a corridor to a place inside, or of a cut to one outside.
    patch_radii
        The radius of a patch that is added or removed is drawn between these, on a log scale.
    share_aimed, farthest_aim
        This share of the changes aims at an edge that the gradient picks, at most so far off.
    share_stretched, stretch
        This share stretches and shifts the whole shape, by about so much.
    fewest_corners
        The final boundary is straightened down to no fewer corners than these.
    tries, tries_for_a_choice
        After so many changes that break a rule, a step is given up. Once one change is allowed,
        the step looks for others to choose among only up to the second number.
    """

    smoothing: float = 0.1
    tolerance: float = 0.015
    least_compactness: float = 0.5
    core: float = 0.25
    least_angle: float = 25.0
    margin: float = 0.004
    margin_in_edges: float = 0.1
    beyond_the_roads: float = 0.05
    corridor: float = 0.08
    patch_radii: tuple[float, float] = (0.1, 0.7)
    share_aimed: float = 0.5
    farthest_aim: float = 1.5
    share_stretched: float = 0.1
    stretch: float = 0.1
    fewest_corners: int = 8
    tries: int = 20
    tries_for_a_choice: int = 10


@dataclass(frozen=True)
class DesignParameters:
    """How the search spends its solves.

    Attributes
    ----------
    seconds, least_evaluations, most_evaluations, evaluations_per_edge
        The default budget is `seconds` / a solve's estimated time, between the least and the most,
        and no more than the least + `evaluations_per_edge` × the edges within reach.
    gap
        The relative gap of a solve.
    circles, ellipses, ellipses_drawn, smallest_start
        The search starts from so many circles, and from the likeliest `ellipses` of those drawn.
        Their radii reach down to `smallest_start` × the greatest.
    start_solves, price_solves, final_solves, fixed_time_final_solves, final_starts
        The prices tried: for a start, after a local search, and at the end. The last begins with
        the price so far times each of `final_starts`.
    stages, size_ratio
        Until each share of the budget is spent, so many boundaries are improved side by side. They
        are drawn in turn from classes of size, each `size_ratio` times as wide as the one before.
    jobs, steps
        A generation has at least so many local searches, of so many steps each.
    price_change
        After a local search, a price is tried on each side, off by about this share.
    edges_drawn
        A change aims at the first of so many random edges that lies near enough.
    proposals, share_unscreened
        A step solves the likeliest of so many changes, or in this share of the steps, the first.
    least_price
        No price below this share of the first is tried. A cordon that loses would otherwise do best
        by charging nothing, and its boundary would then have no way to improve.
    entry_penalty, most_penalty
        Each entry point must earn the first share of the cordon's gain, so that idle ones go. With
        the glancing traffic's share, a cordon forfeits no more than the second.
    margin_in_gaps
        Constraints are kept by so many times the gap, so that they survive another solve.
    patience, least_gain
        The last stage ends after so many generations that each add less than this share.
    finalists, closing_solves
        The most boundaries that are checked at the end, and the solves' time that is kept for it.
    noted_rise_inside
        A note says so if the vehicle-km inside the cordon rise by this share.
    price_digits
        The price is rounded to so many significant digits.
    """

    seconds: float = 400.0
    least_evaluations: int = 600
    most_evaluations: int = 6000
    evaluations_per_edge: int = 5
    gap: float = 1e-6
    circles: int = 16
    ellipses: int = 16
    ellipses_drawn: int = 200
    smallest_start: float = 0.03
    start_solves: int = 4
    price_solves: int = 2
    final_solves: int = 7
    fixed_time_final_solves: int = 16
    final_starts: tuple[float, ...] = (1.0, 0.9, 1.1)
    stages: tuple[tuple[float, int], ...] = ((0.3, 8), (0.55, 4), (0.75, 2), (1.0, 1))
    size_ratio: float = 3.0
    jobs: int = 4
    steps: int = 12
    price_change: float = 0.2
    edges_drawn: int = 12
    proposals: int = 4
    share_unscreened: float = 0.2
    least_price: float = 0.1
    entry_penalty: float = 2e-4
    most_penalty: float = 0.9
    margin_in_gaps: int = 10
    patience: int = 8
    least_gain: float = 1e-3
    finalists: int = 6
    closing_solves: int = 40
    noted_rise_inside: float = 0.005
    price_digits: int = 3


SHAPES, DESIGN = ShapeParameters(), DesignParameters()
