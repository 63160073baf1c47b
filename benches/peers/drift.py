"""How errors grow over 10⁷ steps, beside heyoka's over the same time."""

from __future__ import annotations

from pathlib import Path

import heyoka as hy
import matplotlib.pyplot as plt
import numpy as np
from plots import COLOURS, save
from problems import HENON_HEILES, Array, Problem, kepler
from servers import server
from solvers import HEYOKA, OURS
from tables import ABSENT, table
from taylor import equations

TOLERANCE = 1e-14


def our_history(problem: Problem) -> tuple[Array, Array]:
    request = (f"{problem.name}_history", "no space", 0, 0, TOLERANCE, 0, *problem.y0)
    records = np.array(server(OURS).ask("run", *request)[1:], float).reshape(-1, 5)
    return records[:, 0], records[:, 1:]


def taylor_history(problem: Problem, times: Array, number: type[np.floating]) -> Array:
    """At heyoka's default tolerance, which is the epsilon of the type."""
    integrator = hy.taylor_adaptive(equations(problem), problem.y0.astype(number), fp_type=number)
    return np.asarray(integrator.propagate_grid(np.array([0, *times], number))[-1][1:], float)


def ellipse(y0: Array, times: Array) -> Array:
    """Kepler's orbit from its pericentre on the x axis, in extended precision."""
    radius, speed = np.longdouble(y0[0]), np.longdouble(y0[3])
    axis, e = 1 / (2 / radius - speed**2), radius * speed**2 - 1
    mean = (times * axis**-1.5) % (2 * np.arccos(np.longdouble(-1)))
    anomaly = np.full_like(mean, np.pi)
    for _ in range(50):
        anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    sin, cos, flat = np.sin(anomaly), np.cos(anomaly), np.sqrt(1 - e**2)
    rate = axis**-0.5 / (1 - e * cos)
    states = [axis * (cos - e), axis * flat * sin, -rate * sin, rate * flat * cos]
    return np.asarray(np.transpose(states), float)


def errors(problem: Problem, states: Array, truth: Array) -> dict[str, Array]:
    """Each is the largest so far."""
    found = {
        "energy": problem.energy_error(problem.y0, states),
        "solution": np.abs(states - truth).max(axis=1),
    }
    if problem.gravity:
        x, y, u, v = states.T
        found["angular momentum"] = np.abs((x * v - y * u) / (problem.y0[0] * problem.y0[3]) - 1)
    return {name: np.maximum.accumulate(values) for name, values in found.items()}


def growth(times: Array, values: Array) -> str:
    """The last value, and the power of t that fits the last three decades."""
    late = times > times[-1] / 1e3
    power = np.polyfit(np.log(times[late]), np.log(values[late]), 1)[0]
    return f"{values[-1]:.0e}, as t^{abs(power):.1f}"


def drift(out: Path) -> str:
    rows = []
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    for panel, problem in zip(axes, (HENON_HEILES, kepler(90, 0.0)), strict=True):
        print(problem.title, "drift", flush=True)
        times, ours = our_history(problem)
        if problem.gravity:
            truth = ellipse(problem.y0, times)
        else:
            truth = taylor_history(problem, times, np.longdouble)
        for solver, states in {
            OURS: ours,
            HEYOKA: taylor_history(problem, times, np.float64),
        }.items():
            found = errors(problem, states, truth)
            for (name, values), style in zip(found.items(), ("-", "--", ":"), strict=False):
                panel.loglog(times, values, style, color=COLOURS[solver], label=f"{solver}, {name}")
            row = {"problem": problem.title, "to t =": f"{times[-1]:.1e}", "solver": solver}
            row |= {name: growth(times, values) for name, values in found.items()}
            rows.append(row | {"angular momentum": row.get("angular momentum", ABSENT)})
        panel.set(title=problem.title, xlabel="t", ylabel="error")
        panel.grid(alpha=0.3)
        panel.legend(frameon=False, fontsize=8)
    save(figure, out / "drift.svg")
    return table(rows)
