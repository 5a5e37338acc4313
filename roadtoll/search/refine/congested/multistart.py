"""Multistart descents: towards the best of each objective, and then into the front's gaps."""

from roadtoll.search.grid import whole_grid
from roadtoll.search.leader import Leader
from roadtoll.search.refine.congested.concurrent import descend_concurrently
from roadtoll.search.refine.congested.gradients import gradients_for, has_adjoint
from roadtoll.search.refine.congested.starts import End, Gaps, Multistart


def refine_congested(leader: Leader) -> None:
    """Add locally optimal policies to the leader's archive, until little is gained or left."""
    if (grid := whole_grid(leader)) is not None:
        leader.solve(grid)
        return
    search = Multistart(leader)
    try:
        if leader.workers.width > 1 and has_adjoint(leader):
            descend_concurrently(search)
        else:
            _descend_in_turn(search)
    finally:
        leader.mark_refined([*leader.refined, *search.refined])


def _descend_in_turn(search: Multistart) -> None:
    """Make one descent at a time, in this process. Each starts from what the last one found."""
    gradients = gradients_for(search.leader)

    def pursue(goal: End | Gaps) -> None:
        while not goal.finished:
            local, known = goal.next_search(), len(search.archive)
            goal.note(local, local.run(search.region, gradients), known)

    for objective in range(search.region.objectives):
        pursue(end := End(search, objective))
        end.close()
    pursue(Gaps(search))
