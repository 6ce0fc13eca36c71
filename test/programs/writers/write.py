"""Writes one program here, with the library that is named: python write.py pyomo|pulp|linopy

North needs 12, and can draw on south, which has 1 to give. The optimum is 10, and 42 more where a constant can be written.
"""
import sys

if sys.argv[1] == "pyomo":
    import pyomo.environ as pyo

    m = pyo.ConcreteModel()
    m.north_x, m.south = pyo.Var(bounds=(0, 10)), pyo.Block()
    m.south.x = pyo.Var([("a", 1), ("b c", 2)], bounds=(0, 10))
    a, b = m.south.x.values()
    m.cost = pyo.Objective(expr=42 + 3 * m.north_x + a + b)
    m.north_need = pyo.Constraint(expr=m.north_x + 7 * a + 9 * b >= 12)
    m.south.cap = pyo.Constraint(expr=pyo.inequality(-5, a + b, 1))
    for file in ["pyomo.lp", "pyomo.mps"]:
        m.write(file, io_options={"symbolic_solver_labels": True})
    m.write("pyomo-numbered.lp")
elif sys.argv[1] == "pulp":
    import pulp

    m, x = pulp.LpProblem(), pulp.LpVariable("north x", 0, 10)
    a, b = pulp.LpVariable.dicts("south", [("a", 1), ("b c", 2)], 0, 10).values()
    m += 3 * x + a + b
    m += x + 7 * a + 9 * b >= 12, "north need"
    m += a + b <= 1
    m += pulp.lpSum([]) <= 1, "north nothing"
    m.writeLP("pulp.lp")
    m.writeMPS("pulp.mps")
else:
    import linopy
    import pandas

    m = linopy.Model()
    x = m.add_variables(0, 10, name="north")
    y = m.add_variables(0, 10, coords=[pandas.Index(["a", "b c"], name="mill")], name="south-x")
    m.add_objective(3 * x + y.sum())
    m.add_constraints(x + 7 * y.loc["a"] + 9 * y.loc["b c"] >= 12, name="north need")
    m.add_constraints(y.sum() <= 1, name="south")
    m.to_file("linopy.lp", explicit_coordinate_names=True)
    m.to_file("linopy-numbered.lp")
