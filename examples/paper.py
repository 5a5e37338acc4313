"""Draw the counterparts of Figures 2 to 4 and 6 to 10 of Sinha, Malo and Deb (2015).

python examples/paper.py
"""

import matplotlib.pyplot as plt

import roadtoll as rt


def save(ax, number, title):
    ax.set_title(title, loc="left", fontsize=11, fontweight="bold")
    ax.figure.savefig(f"figure{number}.png", dpi=200)
    plt.close(ax.figure)
    print(f"figure{number}.png  {title}")


def solve(scenario, **options):
    return rt.optimize(scenario, evaluations=3200, seed=1, workers=1, progress=False, **options)


def two_roads():
    scenario = rt.load_scenario("figure2")
    save(rt.viz.plot_network(scenario), 2, "Two roads from A to B")

    tolls = {f"toll {price:g}": {"R1": price} for price in (0.5, 0.75, 1.0, 1.25, 1.5)}
    save(rt.viz.plot_trip_frontiers(scenario, tolls), 3, "The driver's frontier at five tolls")

    ax = rt.viz.plot_front(solve(scenario))
    for price in (0.6, 0.7, 1.0):
        outcome = rt.evaluate(scenario, {"R1": price})
        place = outcome.revenue, outcome.pollution
        ax.annotate(
            f"toll {price:g}",
            place,
            (-22, 18),
            textcoords="offset points",
            ha="right",
            fontsize=9,
            arrowprops={"arrowstyle": "-", "linewidth": 0.7},
        )
    save(ax, 4, "The authority's frontier")


def nine_roads(name, title, first_figure):
    scenario = rt.load_scenario(name)
    result = solve(scenario)
    last = len(result.front) - 1
    tolls = {
        f"revenue {result.front.loc[policy, 'revenue']:.2f}": result.tolls.loc[policy]
        for policy in (0, last // 4, last // 2, last)
    }
    ax = rt.viz.plot_trip_frontiers(scenario, tolls)
    save(ax, first_figure, f"{title}: the drivers' frontiers and choices")

    runs = {"m-BLEAQ, refined": result, "m-BLEAQ alone": solve(scenario, refine=False)}
    save(rt.viz.plot_front(runs), first_figure + 1, f"{title}: the authority's frontier")


if __name__ == "__main__":
    two_roads()
    save(rt.viz.plot_network(rt.load_scenario("model1")), 6, "Nine roads from A to B")
    nine_roads("model1", "Model 1", 7)
    nine_roads("model2", "Model 2", 9)
