"""Price a bridge and a town centre on a network built by hand."""

import networkx as nx

import roadtoll as rt

# Undirected roads run both ways. Figures are for one car: dollars, hours and grams of CO2.
roads = nx.Graph(money_unit="USD", time_unit="h", pollution_unit="g")
roads.add_edge("west", "centre", cost=0.4, time=0.10, pollution=1100)
roads.add_edge("centre", "east", cost=0.4, time=0.15, pollution=1500)
roads.add_edge("west", "north", cost=0.7, time=0.08, pollution=1400)
roads.add_edge("north", "east", cost=0.6, time=0.07, pollution=1300)
roads.add_edge("west", "south", cost=1.0, time=0.20, pollution=2100)
roads.add_edge("south", "east", cost=0.9, time=0.18, pollution=1900)
roads.edges["north", "east"].update(toll=True, toll_group="bridge", toll_max=8, toll_step=0.05)
roads.edges["centre", "east"].update(toll=True, toll_group="centre", toll_max=8, toll_step=0.05)

scenario = rt.Scenario(
    roads,
    demand={("west", "east"): 900, ("east", "west"): 600, ("centre", "east"): 300},
    classes=[
        rt.UserClass("commuter", share=0.7, value=rt.Quadratic(value_of_time=16)),
        rt.UserClass("van", share=0.3, value=rt.Linear(value_of_time=30), emission_factor=1.6),
    ],
    constraints=[rt.Constraint("added_cost", at_most=4, user_class="commuter")],
    name="river crossing",
)
print(rt.flow_constraints(scenario), end="\n\n")

result = rt.optimize(scenario, seed=1)
print(result.summary(), end="\n\n")
for route in result.outcome("compromise").routes("west", "east"):
    via = " → ".join(v for _, v, _ in route.edges)
    print(f"{route.share:4.0%} of class {route.user_class}: west → {via}, toll {route.toll:.2f}")

folder = result.save("river-crossing")
print("Open", rt.viz.write_report(result, folder / "report.html"))
