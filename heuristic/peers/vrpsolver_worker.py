"""Solves `problem.json` in the present folder with VRPSolverEasy, and writes `answer.json`."""

import json
from pathlib import Path


def main() -> None:
    from VRPSolverEasy.src import solver

    problem, model = json.loads(Path("problem.json").read_text()), solver.Model()
    distances, size, is_timed = problem["distances"], len(problem["distances"]), "longest" in problem
    window = {"tw_end": problem["longest"]} if is_timed else {}
    for kind in problem["kinds"]:
        model.add_vehicle_type(start_point_id=0, end_point_id=0, **kind)
    model.add_depot(0, **window)
    for customer, demand in enumerate(problem["demands"], 1):
        handling = problem["handling"][customer - 1] if is_timed else 0
        model.add_customer(customer, demand=demand, service_time=handling, **window)
    is_symmetric = all(distances[u][v] == distances[v][u] for u in range(size) for v in range(u))
    for tail in range(size):
        for head in range(tail + 1 if is_symmetric else 0, size):
            if head != tail:
                length = distances[tail][head]
                model.add_link(tail, head, is_directed=not is_symmetric, distance=length, time=length * is_timed)
    model.set_parameters(time_limit=problem["seconds"], upper_bound=problem["cutoff"], print_level=-2)
    model.solve()
    if model.status not in range(4):
        raise SystemExit(model.message)
    figures = model.statistics
    answer = {
        "status": model.status,
        "routes": [(route.vehicle_type_id - 1, route.point_ids[1:-1]) for route in model.solution.routes],
        "bound": figures.best_lb,
        "root": figures.root_lb,
        "nodes": figures.nb_branch_and_bound_nodes,
    }
    Path("answer.json").write_text(json.dumps(answer))


if __name__ == "__main__":
    main()
