"""The largest exponent of the chaotic sea of Hénon–Heiles, beside that from heyoka's variational equations."""

from __future__ import annotations

import math

import heyoka as hy
import numpy as np
from problems import JACOBIANS, Array
from servers import server
from solvers import EARLIER, HEYOKA, OURS
from tables import ABSENT, table
from taylor import equations

END = 1e5
# A tangent grows by about e⁵ in this time.
LEG = 100.0
TOLERANCE = 1e-10
# Some orbits stick to an island for long, so the standard error of a few says little.
ORBITS = 256


def start(y: float) -> Array:
    """At H = 1/8."""
    return np.array([0, y, math.sqrt(0.25 - y**2 + 2 * y**3 / 3), 0])


def by_heyoka(starts: list[Array]) -> list[float]:
    integrator = hy.taylor_adaptive(equations(JACOBIANS[0]), JACOBIANS[0].y0)
    exponents = []
    for y0 in starts:
        integrator.time, integrator.state[:4] = 0.0, y0
        tangent, total = np.full(4, 0.5), 0.0
        while integrator.time < END:
            integrator.state[4:] = np.identity(4).ravel()
            integrator.propagate_for(LEG)
            tangent = integrator.state[4:].reshape(4, 4) @ tangent
            total += math.log(growth := float(np.linalg.norm(tangent)))
            tangent /= growth
        exponents.append(total / integrator.time)
    return exponents


def by_us(y0: Array) -> list[float]:
    request = ("henon_heiles_lyapunov", "no space", END, 0, TOLERANCE, 0, *y0)
    return [float(word) for word in server(OURS).ask("run", *request)[1:]]


def row(solver: str, largest: Array, imbalance: str) -> dict[str, str]:
    error = largest.std(ddof=1) / math.sqrt(len(largest))
    mean = f"{largest.mean():.4f} ± {error:.4f}"
    return {"solver": solver, "largest exponent": mean, "largest sum of a pair": imbalance}


def exponents() -> str:
    print("Lyapunov exponents", flush=True)
    starts = [start(-0.1 - 1e-6 * k) for k in range(ORBITS)]
    ours = np.array([by_us(y0) for y0 in starts])
    imbalance = f"{np.abs(ours + ours[:, ::-1]).max():.0e}"
    return table(
        [row(OURS, ours[:, 0], imbalance), row(HEYOKA, np.array(by_heyoka(starts)), ABSENT)]
    )


def chaos_map() -> str:
    """One row of the example's map, at its settings, beside an earlier commit."""
    starts = np.ravel([start(y) for y in np.linspace(-0.4, 0.6, 64)])
    request = ("run", "chaos_map", "no space", 1500.0, 0, 1e-6, 0.2, *starts)
    turns = [[float(server(name).ask(*request)[0]) for name in (OURS, EARLIER)] for _ in range(7)]
    ours, earlier = np.min(turns, axis=0)
    cells = {"ms": f"{ours * 1e3:.3g}", EARLIER: f"{earlier / ours:.1f}"}
    return table([{"problem": "chaos map, 64 orbits", **cells}])
