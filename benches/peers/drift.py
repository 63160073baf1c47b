"""The energy error over 10⁷ steps at default settings, beside heyoka's over the same time."""

from __future__ import annotations

from pathlib import Path

import heyoka as hy
import matplotlib.pyplot as plt
import numpy as np
from plots import COLOURS, save
from problems import DUFFING, FEW_ORBITS, HENON_HEILES, Array, Case, Problem
from servers import server
from solvers import HEYOKA, OURS
from tables import table
from taylor import equations, in_parallel

STEPS = np.round(np.logspace(2, 7, 21)).astype(int)
CASES = [(DUFFING, "TF, r = 3", 0.2), (HENON_HEILES, "TF, r = 4", 0.26)]


def our_states(problem: Problem, method: str, h: float, y0: Array) -> Array:
    name = f"{problem.name}_history"
    answer = server(OURS).ask("run", name, method, h * STEPS[-1], STEPS[-1], 0, 0, *y0.ravel())
    return np.array(answer[1:], float).reshape(len(STEPS), *y0.shape)


def heyoka_states(problem: Problem, h: float, y0: Array) -> Array:
    """At heyoka's default tolerance, which is the machine's epsilon."""

    def history(batch: Array) -> list[Array]:
        integrator, states = hy.taylor_adaptive_batch(equations(problem), batch.T.copy()), []
        for steps in STEPS:
            integrator.propagate_until(h * float(steps))
            states.append(integrator.state.T.copy())
        return states

    return np.concatenate(in_parallel(history, y0.reshape(-1, 8, y0.shape[1])), axis=1)


def drift(out: Path) -> str:
    rows = []
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    for panel, (problem, method, h) in zip(axes, CASES, strict=True):
        print(problem.title, "drift", flush=True)
        y0, times = Case(problem, FEW_ORBITS).y0, h * STEPS
        histories = {
            OURS: our_states(problem, method, h, y0),
            HEYOKA: heyoka_states(problem, h, y0),
        }
        row = {"case": f"{problem.title}, {method}, h = {h}"}
        for name, states in histories.items():
            errors = np.abs(problem.energy(states) / problem.energy(y0) - 1).astype(float)
            rms = np.sqrt((errors**2).mean(axis=1))
            panel.loglog(times, rms, ".-", color=COLOURS[name], label=name)
            row[f"{name}, RMS"] = f"{rms[-1]:.1e}"
            row[f"{name}, worst orbit"] = f"{errors[-1].max():.1e}"
        rows.append(row)
        panel.loglog(times, 1e-16 * np.sqrt(STEPS), "k--", linewidth=0.8, label="∝ √t")
        panel.set(
            title=row["case"],
            xlabel="t",
            ylabel=f"relative energy error, RMS of {FEW_ORBITS} orbits",
        )
        panel.grid(alpha=0.3)
        panel.legend(frameon=False)
    save(figure, out / "drift.svg")
    return table(rows)
