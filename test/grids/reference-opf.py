"""The AC optimal power flow of a small case by SciPy's SLSQP, for the expected values of ac.test.ts.

It takes polynomial costs, of reactive power too, and no limits on branches: python reference-opf.py < tables.json
"""
import json
import sys

import numpy as np
from scipy.optimize import minimize

tables = json.load(sys.stdin)
base, bus, gen = tables["baseMVA"], np.array(tables["bus"], float), np.array(tables["gen"], float)
n, at = len(bus), {int(number): k for k, number in enumerate(bus[:, 0])}
Y = np.diag((bus[:, 4] + 1j * bus[:, 5]) / base)
for f, t, r, x, b, _, _, _, ratio, shift, *_ in tables["branch"]:
    y, tap, ends = 1 / (r + 1j * x), (ratio or 1) * np.exp(1j * np.radians(shift)), [at[f], at[t]]
    Y[np.ix_(ends, ends)] += [[(y + 0.5j * b) / abs(tap) ** 2, -y / np.conj(tap)], [-y / tap, y + 0.5j * b]]
feeds = np.array([[at[row[0]] == k for row in gen] for k in range(n)], float)


def balance(v):
    V, (p, q) = v[n : 2 * n] * np.exp(1j * v[:n]), v[2 * n :].reshape(2, -1)
    miss = V * np.conj(Y @ V) - feeds @ (p + 1j * q) + (bus[:, 2] + 1j * bus[:, 3]) / base
    return np.r_[miss.real, miss.imag, v[0]]


def cost(v):
    return sum(np.polyval(row[4:], base * power) for row, power in zip(tables["gencost"], v[2 * n :])) / 1e3


bounds = np.r_[[[-1, 1]] * n, bus[:, [12, 11]], gen[:, [9, 8]] / base, gen[:, [4, 3]] / base]
limits = {"bounds": bounds, "constraints": {"type": "eq", "fun": balance}}
found = minimize(cost, bounds.mean(1), method="SLSQP", jac="3-point", options={"ftol": 1e-12, "maxiter": 999}, **limits)
print(found.success, round(1e3 * found.fun, 4), (base * found.x[2 * n : 2 * n + len(gen)]).round(3).tolist())
