"""Build an instance from a graph of streets, solve it, and read the plan."""

import networkx as nx

import ctpr

streets = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4))  # nodes 0 to 15, row by row
nx.set_edge_attributes(streets, 100, "length")
waste = {3: 4, 5: 2, 6: 3, 10: 5, 12: 4, 15: 2}

for walk in (0, 100):
    instance = ctpr.from_networkx(streets, depot=0, demands=waste, walk=walk, vehicles=2, capacity=12, stop_cost=30)
    result = ctpr.solve(instance, "branch-cut", time_limit=60)
    print(f"With a walk of {walk}: {result.status}, cost {result.cost:g}")
    for tour in result.tours:
        visits = ", ".join(f"{visit.quantity:g} at node {visit.node}" for visit in tour.stops)
        print(f"  collects {visits}; drives {tour.path}")
