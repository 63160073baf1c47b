"""The benchmark's problems.

A new one joins `PROBLEMS`, and `ours/src/main.rs` under the same name. A Rust peer competes on
it once its program in `rivals/src/bin` lists that name.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Formulas work on heyoka's expressions and on NumPy's numbers alike.
Formula = Callable[[Sequence[Any]], Any]


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    title: str
    # H and y', of y = (q, p).
    hamiltonian: Formula
    slope: Formula
    y0: Array
    end: float
    # The fastest linear frequency, from which the step sizes to try are taken.
    omega: float

    @property
    def is_large(self) -> bool:
        return len(self.y0) > 100

    def energy(self, states: NDArray[Any]) -> NDArray[np.longdouble]:
        """H of the states along the last axis, in extended precision."""
        components = np.moveaxis(np.asarray(states, np.longdouble), -1, 0)
        return np.asarray(self.hamiltonian(list(components)))


def newtonian(
    name: str, title: str, potential: Formula, force: Formula, y0: Array, end: float, omega: float
) -> Problem:
    """H = |p|²/2 + V(q)."""
    n = len(y0) // 2
    return Problem(
        name,
        title,
        lambda y: sum(p**2 for p in y[n:]) / 2 + potential(y[:n]),
        lambda y: [*y[n:], *force(y[:n])],
        y0,
        end,
        omega,
    )


def cube(x: Any) -> Any:
    return x**2 * x


def duffing() -> Problem:
    return newtonian(
        "duffing",
        "Duffing",
        lambda q: 25.0049 * q[0] ** 2 / 2 - 0.0098 * q[0] ** 4 / 4,
        lambda q: [0.0098 * cube(q[0]) - 25.0049 * q[0]],
        np.array([0.0, 5.0]),
        1000.0,
        5.0,
    )


def fpu(name: str, title: str, omega: float, y0: Array, end: float) -> Problem:
    m = len(y0) // 4

    def soft(q: Sequence[Any]) -> list[Any]:
        inner = [q[i] - q[m + i] - q[i - 1] - q[m + i - 1] for i in range(1, m)]
        return [q[0] - q[m], *inner, -q[m - 1] - q[2 * m - 1]]

    def potential(q: Sequence[Any]) -> Any:
        return sum(d**4 for d in soft(q)) / 4 + omega**2 * sum(z**2 for z in q[m:]) / 2

    def force(q: Sequence[Any]) -> list[Any]:
        pulls = [cube(d) for d in soft(q)]
        stiff = [pulls[i + 1] + pulls[i] - omega**2 * q[m + i] for i in range(m)]
        return [pulls[i + 1] - pulls[i] for i in range(m)] + stiff

    return newtonian(name, title, potential, force, y0, end, omega)


def small_fpu(omega: int) -> Problem:
    y0 = np.array([1, 0, 1 / omega, 0, 1, 0, 1, 0])
    return fpu(f"fpu{omega}", f"FPU, ω = {omega}", omega, y0, 100.0)


def scattered(count: int, size: float) -> Array:
    """Numbers without a pattern, the same on every machine."""
    return np.array([size * math.sin(i * i) for i in range(1, count + 1)])


def stiff_chain() -> Problem:
    y0 = scattered(512, 0.5) * np.repeat([1, 2 / 50, 1, 2], 128)
    return fpu("stiff_chain", "FPU chain of 256, ω = 50", 50, y0, 10.0)


def uniform_chain() -> Problem:
    def springs(q: Sequence[Any]) -> list[Any]:
        return [q[0], *(q[i] - q[i - 1] for i in range(1, 256)), -q[255]]

    def force(q: Sequence[Any]) -> list[Any]:
        pulls = [d + cube(d) for d in springs(q)]
        return [pulls[i + 1] - pulls[i] for i in range(256)]

    return newtonian(
        "uniform_chain",
        "uniform chain of 256",
        lambda q: sum(d**2 / 2 + d**4 / 4 for d in springs(q)),
        force,
        scattered(512, 0.1),
        100.0,
        2.0,
    )


def kepler() -> Problem:
    def potential(q: Sequence[Any]) -> Any:
        square = q[0] ** 2 + q[1] ** 2
        return -(square**-0.5) - 0.002001 * square**-1.5 / 3

    def force(q: Sequence[Any]) -> list[Any]:
        square = q[0] ** 2 + q[1] ** 2
        pull = -(square**-1.5) - 0.002001 * square**-2.5
        return [pull * q[0], pull * q[1]]

    y0 = np.array([1, 0, 0, 1.001])
    return newtonian("kepler", "circular Kepler", potential, force, y0, 200 * math.pi, 1.0)


def henon_heiles() -> Problem:
    return newtonian(
        "henon_heiles",
        "Hénon–Heiles",
        lambda q: (q[0] ** 2 + q[1] ** 2) / 2 + q[0] ** 2 * q[1] - q[1] ** 3 / 3,
        lambda q: [-q[0] - 2 * q[0] * q[1], q[1] ** 2 - q[0] ** 2 - q[1]],
        np.array([0, 0.1, 0.49, 0]),
        1000.0,
        1.0,
    )


FEW_ORBITS = 64
# Threads need more work than the few to pay for waking them.
MANY_ORBITS = 16 * FEW_ORBITS


@dataclass(frozen=True)
class Case:
    problem: Problem
    orbits: int = 1

    @property
    def name(self) -> str:
        """What the Rust programs call it."""
        return self.problem.name + ("_ensemble" if self.orbits > 1 else "")

    @property
    def title(self) -> str:
        return self.problem.title + (f", {self.orbits} orbits" if self.orbits > 1 else "")

    @functools.cached_property
    def y0(self) -> Array:
        """The problem's own state, then ones with up to a tenth less momentum. The many orbits
        repeat the few, whose true ends are known."""
        states = np.tile(self.problem.y0, (self.orbits, 1))
        scales = np.resize(np.linspace(1, 0.9, FEW_ORBITS), self.orbits)
        states[:, len(self.problem.y0) // 2 :] *= scales[:, None]
        return states


DUFFING = duffing()
HENON_HEILES = henon_heiles()
ENSEMBLES = [Case(DUFFING, FEW_ORBITS), Case(HENON_HEILES, FEW_ORBITS)]
PROBLEMS = [
    DUFFING,
    small_fpu(50),
    small_fpu(1000),
    kepler(),
    HENON_HEILES,
    stiff_chain(),
    uniform_chain(),
]
