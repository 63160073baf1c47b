"""REBOUND: IAS15, and splittings into Kepler orbits as in the method of Wisdom and Holman."""

from __future__ import annotations

import time

import numpy as np
import rebound
from problems import Array, Case

ADAPTIVE = "IAS15"
# The integrator of each, with its settings.
SPLITTINGS: dict[str, tuple[str, dict[str, object]]] = {
    "REBOUND's SABA(10,6,4), Kepler flow": ("saba", {"type": "10_6_4"}),
    "REBOUND's WHFast, Kepler flow": ("whfast", {"corrector": 17, "kernel": "lazy"}),
}


def run(case: Case, method: str, steps: int, tolerance: float) -> tuple[float, Array]:
    """Setting up the bodies is left out of the time."""
    problem = case.problem
    assert problem.gravity
    simulation, count = rebound.Simulation(), len(problem.gravity.masses)
    simulation.G = problem.gravity.constant
    if problem.gravity.centre:
        simulation.add(m=problem.gravity.centre)
        simulation.N_active = 1
    positions, velocities = case.y0.reshape(2, count, -1)
    for mass, q, v in zip(problem.gravity.masses, positions, velocities, strict=True):
        coordinates = [*zip("xyz", q, strict=False), *zip(("vx", "vy", "vz"), v, strict=False)]
        simulation.add(m=mass, **dict(coordinates))
    if steps:
        simulation.integrator, settings = SPLITTINGS[method]
        for name, value in settings.items():
            setattr(simulation.integrator, name, value)
        simulation.integrator.safe_mode = 0
        simulation.dt = problem.end / steps
    else:
        simulation.integrator.epsilon = tolerance
    begun = time.perf_counter()
    if steps:
        simulation.steps(steps)
        simulation.synchronize()
    else:
        simulation.integrate(problem.end)
    seconds = time.perf_counter() - begun
    last = list(simulation.particles)[-count:]
    ends = np.array([[body.xyz for body in last], [body.vxyz for body in last]])
    return seconds, ends[:, :, : positions.shape[1]].reshape(1, -1)
