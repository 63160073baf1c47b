"""The energy error over 10⁷ steps at default settings, beside heyoka's over the same time."""

from __future__ import annotations

from pathlib import Path

import heyoka as hy
import matplotlib.pyplot as plt
import numpy as np
from compare import COLOURS, OURS, table
from problems import Array, Problem, duffing, henon_heiles, orbits
from solvers import Server, equations

ORBITS = 64
STEPS = np.round(np.logspace(2, 7, 21)).astype(int)
CASES = [(duffing(), "TF, r = 3", 0.2), (henon_heiles(), "TF, r = 4", 0.26)]


def our_states(server: Server, problem: Problem, method: str, h: float, y0: Array) -> Array:
    name, variant = f"{problem.name}_history", f"{OURS}: {method}"
    answer = server.ask("run", name, variant, h * STEPS[-1], STEPS[-1], 0, 0, *y0.ravel())
    return np.array(answer[1:], float).reshape(len(STEPS), *y0.shape)


def heyoka_states(problem: Problem, h: float, y0: Array) -> Array:
    """At heyoka's default tolerance, which is the machine's epsilon."""
    batches = []
    for batch in y0.reshape(-1, 8, y0.shape[1]):
        integrator, states = hy.taylor_adaptive_batch(equations(problem), batch.T.copy()), []
        for steps in STEPS:
            integrator.propagate_until(h * float(steps))
            states.append(integrator.state.T.copy())
        batches.append(states)
    return np.concatenate(batches, axis=1)


def drift(out: Path) -> str:
    server, rows = Server("release/ours"), []
    figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    for panel, (problem, method, h) in zip(axes, CASES, strict=True):
        print(problem.title, "drift", flush=True)
        y0, times = orbits(problem, ORBITS), h * STEPS
        histories = {
            OURS: our_states(server, problem, method, h, y0),
            "heyoka": heyoka_states(problem, h, y0),
        }
        row = [f"{problem.title}, {method}, h = {h}"]
        for name, states in histories.items():
            errors = np.abs(problem.energy(states) / problem.energy(y0) - 1).astype(float)
            rms = np.sqrt((errors**2).mean(axis=1))
            panel.loglog(times, rms, ".-", color=COLOURS[name], label=name)
            row += [f"{rms[-1]:.1e}", f"{errors[-1].max():.1e}"]
        rows.append(row)
        panel.loglog(times, 1e-16 * np.sqrt(STEPS), "k--", linewidth=0.8, label="∝ √t")
        panel.set(title=row[0], xlabel="t", ylabel=f"relative energy error, RMS of {ORBITS} orbits")
        panel.grid(alpha=0.3)
        panel.legend(frameon=False)
    figure.savefig(out / "drift.svg", metadata={"Date": None})
    return table(["case", "ffcfe, RMS", "worst orbit", "heyoka, RMS", "worst orbit"], rows)
