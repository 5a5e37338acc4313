"""The tuning constants of the search for sites."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SiteParameters:
    """How the search for sites spends its solves. A selection has k sites.

    Attributes
    ----------
    seconds, least_evaluations, most_evaluations
        The default budget is `seconds` / a solve's estimated time, between the least and the most.
    trial_tightening, tightening
        Trials, and the policies that compete for the front, are solved to a gap so many times
        smaller than usual, as one more site may gain very little.
    least_price
        A site that is on costs at least this share of its cap.
    policies_for_scales
        Objectives and constraints are scaled by their range over so many of the busiest sites.
    compromises
        With several objectives, so many weightings are searched besides each objective alone.
    share_for_pricing, least_for_pricing
        The share of the budget that is kept for m-BLEAQ and the refinement, and the fewest
        evaluations that they need for one selection.
    most_for_pricing, most_for_pricing_with_gradients, most_for_pricing_a_front
        The most that they get for one selection: with one objective and fixed times, with one
        under congestion, and with several.
    finalists
        So many of the best selections of a size are priced, where only one size will be reported.
    most_adopted
        Of the fronts of all selections together, so many policies compete to be reported.
    share_for_first_sweep, usual_most_sites
        The first sweep is paced to reach the most sites that are allowed with this share of the
        budget. Where none is set, it is paced for `usual_most_sites`.
    steps_for_a_site
        In that pace, so many steps are allowed for each site, as some go back.
    beam, patience
        So many selections of each size are kept. The search ends after `patience` sweeps in a row
        that improve no size.
    idle_sizes
        Where the number of sites is free, it stops growing after so many sizes that gain nothing.
    least_gain
        A gain counts if it exceeds this share of all that has been gained so far.
    share_for_trials, least_trials, most_trials
        A step gives this share of its solves to candidates, and tries between the least and the
        most of them. The rest goes into re-pricing the best.
    least_for_a_step
        A step costs at least as much as so many trials. With fewer solves, it adds several sites.
    share_for_removals
        A removal gets this share of the solves of an addition.
    trial_solves, fixed_time_trial_solves, most_trial_solves
        The solves of one candidate's line search: with gradients, without, and where the budget
        allows more.
    repricing_solves, repricing_solves_per_site, fixed_time_repricing_solves
        A re-pricing takes the first + the second × k solves, or without gradients the third ×
        (k + 1), but no more than its step can pay for.
    least_repriced, most_repriced, removals_repriced
        How many of a step's additions are re-priced, and how many of its removals.
    reach, radius
        A re-pricing raises no price beyond `reach` × the greater of itself and the median. Its
        first step is at most `radius` of that range.
    trials_per_job
        A job solves its selection once, and then so many candidates from there.
    turns_of_the_gradient
        The ranking by the first cent's gain names so many candidates for one of each other.
    raised
        Traffic that other tolls divert is found by raising their prices by this factor.
    discouragement
        A candidate's priority falls by this factor with each trial that it has had.
    retrials
        Once every candidate has had a trial, a step tries no more than these.
    share_for_elimination, starts_with_all, rounds_with_all
        The search also works down from all candidates, if that takes at most this share of the
        budget. Their prices are sought from so many starts, each re-priced so many times.
    toll_set_rows, toll_set_tolerance, toll_set_nodes
        The program in `toll_set`: the most origins × classes × arcs, ε, and the most nodes of its
        branch and bound.
    """

    seconds: float = 120.0
    least_evaluations: int = 3000
    most_evaluations: int = 30_000
    trial_tightening: int = 10
    tightening: int = 100
    least_price: float = 1e-6
    policies_for_scales: int = 4
    compromises: int = 2
    share_for_pricing: float = 0.2
    least_for_pricing: int = 40
    most_for_pricing: int = 1000
    most_for_pricing_with_gradients: int = 100
    most_for_pricing_a_front: int = 2000
    finalists: int = 3
    most_adopted: int = 300
    share_for_first_sweep: float = 0.6
    usual_most_sites: int = 20
    steps_for_a_site: float = 1.5
    beam: int = 12
    patience: int = 2
    idle_sizes: int = 2
    least_gain: float = 1e-6
    share_for_trials: float = 0.6
    share_for_removals: float = 0.4
    least_trials: int = 6
    least_for_a_step: int = 16
    most_trials: int = 100
    trial_solves: int = 3
    fixed_time_trial_solves: int = 7
    most_trial_solves: int = 2
    repricing_solves: int = 8
    repricing_solves_per_site: int = 2
    fixed_time_repricing_solves: int = 8
    least_repriced: int = 2
    most_repriced: int = 8
    removals_repriced: int = 2
    reach: float = 4.0
    radius: float = 0.05
    trials_per_job: int = 6
    turns_of_the_gradient: int = 2
    raised: float = 2.0
    discouragement: float = 0.4
    retrials: int = 24
    share_for_elimination: float = 0.3
    starts_with_all: int = 4
    rounds_with_all: int = 2
    toll_set_rows: int = 3000
    toll_set_tolerance: float = 1e-4
    toll_set_nodes: int = 500


SITES = SiteParameters()
