"""Solves a file of bench/community.ts centrally, and prints the objective and the seconds inside Clarabel."""
import json
import sys

import cvxpy as cp
import numpy as np

problem = json.load(open(sys.argv[1]))
homes = [agent["data"] for agent in problem["agents"].values()]
load = np.array([home["load"] for home in homes])
capacity, rate = (np.array([[home[key]] for home in homes]) for key in ("capacity", "rate"))
charge, release, bought = (cp.Variable(load.shape, nonneg=True) for _ in range(3))
level = cp.Variable((len(homes), load.shape[1] + 1), nonneg=True)
draw = load + charge - release
central = cp.Problem(
    cp.Minimize(0.25 * cp.sum(bought @ np.array(problem["data"]["price"])) + 0.0005 * cp.sum_squares(release)),
    [
        charge <= rate,
        release <= rate,
        level <= capacity,
        cp.diff(level, axis=1) == 0.25 * (0.95 * charge - release / 0.95),
        level[:, :1] == capacity / 2,
        level[:, -1:] == capacity / 2,
        bought >= draw,
        cp.sum(draw, axis=0) <= problem["data"]["limit"],
    ],
)
central.solve(solver="CLARABEL")
print(json.dumps({"objective": central.value, "seconds": central.solver_stats.solve_time}))
