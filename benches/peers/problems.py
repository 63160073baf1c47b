"""The benchmark's problems.

A new one joins `PROBLEMS`, and `ours/src/main.rs` under the same name. A Rust peer competes on
it once its program in `rivals/src/bin` lists that name.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import heyoka as hy
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Formulas work on heyoka's expressions and on NumPy's numbers alike.
Formula = Callable[[Sequence[Any]], Any]

# The error asked of a regular orbit, which is made long enough to take heyoka 10 ms, and of others.
LONG = 1e-7
SHORT = 1e-8


@dataclass(frozen=True)
class Gravity:
    constant: float
    masses: tuple[float, ...]
    # A mass that is held at the origin.
    centre: float = 0.0


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    title: str
    # The kinetic and the potential energy, and y'. y holds the coordinates, then their momenta; for
    # bodies with masses, their velocities.
    terms: Formula
    slope: Formula
    y0: Array
    end: float
    # The fastest frequency, from which the fixed steps to try are taken.
    omega: float
    target: float
    gravity: Gravity | None = None
    # What errors are measured in.
    units: Array | float = 1.0
    # If the state is followed by its Jacobian, row by row: the length of the state.
    jacobian_of: int = 0
    # The starts of an ensemble, unless they are the problem's own with less momentum.
    members: Array | None = None

    @property
    def is_large(self) -> bool:
        return len(self.y0) > 20 or self.jacobian_of > 0

    @property
    def is_huge(self) -> bool:
        """Whether it has too many terms for heyoka, which takes them written out."""
        return len(self.y0) > 512

    def energy_error(self, starts: Array, ends: Array) -> Array:
        """Of the states along the last axis, relative to the size of H's terms at either end."""
        before, after = (
            self.terms(list(np.moveaxis(np.asarray(states, np.longdouble), -1, 0)))
            for states in (starts, ends)
        )
        size = np.maximum(sum(map(abs, before)), sum(map(abs, after)))
        return np.asarray(abs(sum(after) - sum(before)) / size, float)


def newtonian(potential: Formula, force: Formula, n: int) -> tuple[Formula, Formula]:
    """H = |p|²/2 + V(q), for n coordinates."""
    return (
        lambda y: [sum(p**2 for p in y[n:]) / 2, potential(y[:n])],
        lambda y: [*y[n:], *force(y[:n])],
    )


def cube(x: Any) -> Any:
    return x**2 * x


def duffing(
    name: str = "duffing", title: str = "Duffing", end: float = 1e4, k: float = 0.07
) -> Problem:
    formulas = newtonian(
        lambda q: (25 + k**2) * q[0] ** 2 / 2 - k**2 * q[0] ** 4 / 2,
        lambda q: [2 * k**2 * cube(q[0]) - (25 + k**2) * q[0]],
        1,
    )
    return Problem(name, title, *formulas, np.array([0.0, 5.0]), end, 5.0, LONG)


def fpu(name: str, title: str, omega: float, y0: Array, end: float, target: float) -> Problem:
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

    return Problem(name, title, *newtonian(potential, force, 2 * m), y0, end, omega, target)


def small_fpu(omega: int, end: float, target: float = LONG) -> Problem:
    y0 = np.array([1, 0, 1 / omega, 0, 1, 0, 1, 0])
    return fpu(f"fpu{omega}", f"FPU, ω = {omega}", omega, y0, end, target)


def scattered(count: int, size: float) -> Array:
    """Numbers without a pattern, the same on every machine."""
    return np.array([size * math.sin(i * i) for i in range(1, count + 1)])


def stiff_chain(name: str, omega: int, target: float) -> Problem:
    y0 = scattered(512, 0.5) * np.repeat([1, 2 / omega, 1, 2], 128)
    return fpu(name, f"FPU chain of 256, ω = {omega}", omega, y0, 10.0, target)


def uniform_chain(name: str, n: int, end: float) -> Problem:
    def springs(q: Sequence[Any]) -> list[Any]:
        return [q[0], *(q[i] - q[i - 1] for i in range(1, n)), -q[n - 1]]

    def force(q: Sequence[Any]) -> list[Any]:
        pulls = [d + cube(d) for d in springs(q)]
        return [pulls[i + 1] - pulls[i] for i in range(n)]

    formulas = newtonian(lambda q: sum(d**2 / 2 + d**4 / 4 for d in springs(q)), force, n)
    y0 = scattered(2 * n, 0.1)
    return Problem(name, f"uniform chain of {n:,}", *formulas, y0, end, 2.0, SHORT)


def grid(n: int = 256) -> Problem:
    """The sine-Gordon equation, with periodic boundaries."""

    def potential(q: Sequence[Any]) -> Any:
        u = np.reshape(q, (n, n, -1))
        springs = sum((np.roll(u, 1, axis) - u) ** 2 for axis in (0, 1))
        return (1 - np.cos(u) + springs / 2).sum((0, 1))

    def force(q: Sequence[Any]) -> Any:
        u = np.reshape(q, (n, n))
        beside = sum(np.roll(u, shift, axis) for axis in (0, 1) for shift in (-1, 1))
        return (beside - 4 * u - np.sin(u)).ravel()

    formulas, y0 = newtonian(potential, force, n * n), scattered(2 * n * n, 0.5)
    return Problem("grid", f"sine-Gordon on {n}²", *formulas, y0, 5.0, 3.0, SHORT)


def circular_kepler() -> Problem:
    def potential(q: Sequence[Any]) -> Any:
        square = q[0] ** 2 + q[1] ** 2
        return -(square**-0.5) - 0.002001 * square**-1.5 / 3

    def force(q: Sequence[Any]) -> list[Any]:
        square = q[0] ** 2 + q[1] ** 2
        pull = -(square**-1.5) - 0.002001 * square**-2.5
        return [pull * q[0], pull * q[1]]

    formulas = newtonian(potential, force, 2)
    y0 = np.array([1, 0, 0, 1.001])
    return Problem("circular", "circular Kepler", *formulas, y0, 3e4, 1.0, LONG)


def kepler(percent: float, end: float) -> Problem:
    """From the pericentre, with a period of 2π."""
    e = percent / 100
    formulas = newtonian(
        lambda q: -((q[0] ** 2 + q[1] ** 2) ** -0.5),
        lambda q: [-x * (q[0] ** 2 + q[1] ** 2) ** -1.5 for x in q],
        2,
    )
    y0 = np.array([1 - e, 0, 0, math.sqrt((1 + e) / (1 - e))])
    omega, gravity = y0[3] / y0[0], Gravity(1.0, (0.0,), centre=1.0)
    return Problem(f"kepler{percent}", f"Kepler, e = {e}", *formulas, y0, end, omega, LONG, gravity)


def kepler_orbits() -> Problem:
    members = np.array([kepler(percent, 0).y0 for percent in np.linspace(10, 80, FEW_ORBITS)])
    return replace(kepler(80, 300.0), name="kepler", title="Kepler", target=SHORT, members=members)


def henon_heiles() -> Problem:
    formulas = newtonian(
        lambda q: (q[0] ** 2 + q[1] ** 2) / 2 + q[0] ** 2 * q[1] - q[1] ** 3 / 3,
        lambda q: [-q[0] - 2 * q[0] * q[1], q[1] ** 2 - q[0] ** 2 - q[1]],
        2,
    )
    y0 = np.array([0, 0.1, 0.49, 0])
    return Problem("henon_heiles", "Hénon–Heiles", *formulas, y0, 3e4, 1.0, LONG)


def bodies(gravity: Gravity, axes: int) -> tuple[Formula, Formula]:
    """Their coordinates are stored body by body."""
    masses, n = gravity.masses, axes * len(gravity.masses)

    def gaps(y: Sequence[Any]) -> list[tuple[int, int, list[Any]]]:
        pairs = itertools.combinations(range(len(masses)), 2)
        return [(i, j, [y[axes * j + k] - y[axes * i + k] for k in range(axes)]) for i, j in pairs]

    def terms(y: Sequence[Any]) -> list[Any]:
        kinetic = sum(masses[k // axes] * v**2 for k, v in enumerate(y[n:])) / 2
        binding = sum(masses[i] * masses[j] / sum(x**2 for x in d) ** 0.5 for i, j, d in gaps(y))
        return [kinetic, -gravity.constant * binding]

    def slope(y: Sequence[Any]) -> list[Any]:
        pulls: list[list[Any]] = [[] for _ in range(n)]
        for i, j, gap in gaps(y):
            power = hy.sum([x**2 for x in gap]) ** -1.5
            for k, x in enumerate(gap):
                pulls[axes * i + k].append(gravity.constant * masses[j] * (x * power))
                pulls[axes * j + k].append(-gravity.constant * masses[i] * (x * power))
        return [*y[n:], *map(hy.sum, pulls)]

    return terms, slope


def solar_system() -> Problem:
    """The outer one, from Hairer, Lubich and Wanner, in AU, days and solar masses."""
    masses = (1.00000597682, 9.54786104043e-4, 2.85583733151e-4, 4.37273164546e-5, 5.17759138449e-5)
    gravity = Gravity(2.95912208286e-4, (*masses, 1 / 1.3e8))
    y0 = np.ravel(
        [
            [0, 0, 0],
            [-3.5023653, -3.8169847, -1.5507963],
            [9.0755314, -3.0458353, -1.6483708],
            [8.3101420, -16.2901086, -7.2521278],
            [11.4707666, -25.7294829, -10.8169456],
            [-15.5387357, -25.2225594, -3.1902382],
            [0, 0, 0],
            [0.00565429, -0.00412490, -0.00190589],
            [0.00168318, 0.00483525, 0.00192462],
            [0.00354178, 0.00137102, 0.00055029],
            [0.00288930, 0.00114527, 0.00039677],
            [0.00276725, -0.00170702, -0.00136504],
        ]
    )
    formulas = bodies(gravity, 3)
    return Problem("solar", "outer solar system", *formulas, y0, 2e6, 1.45e-3, LONG, gravity)


def pleiades() -> Problem:
    gravity = Gravity(1.0, (1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0))
    positions = [3, 3, 3, -3, -1, 2, -3, 0, 2, 0, -2, -4, 2, 4]
    velocities = [0, 0, 0, 0, 0, 0, 0, -1.25, 0, 1, 1.75, 0, -1.5, 0]
    y0 = np.array([*positions, *velocities])
    return Problem("pleiades", "Pleiades", *bodies(gravity, 2), y0, 3.0, 1e3, SHORT, gravity)


def cluster() -> Problem:
    gravity = Gravity(1.0, (0.01,) * 100)
    y0 = scattered(600, 1.0) * np.repeat([1, 0.4], 300)
    return Problem("cluster", "100 bodies", *bodies(gravity, 3), y0, 1.0, 1e2, SHORT, gravity)


def double_pendulum() -> Problem:
    def terms(y: Sequence[Any]) -> list[Any]:
        a, b, u, v = y
        kinetic = (u**2 + 2 * v**2 - 2 * u * v * np.cos(a - b)) / (2 + 2 * np.sin(a - b) ** 2)
        return [kinetic, -9.81 * 2 * np.cos(a), -9.81 * np.cos(b)]

    def slope(y: Sequence[Any]) -> list[Any]:
        a, b, u, v = y
        sin, cos = hy.sin(a - b), hy.cos(a - b)
        rates = [(u - v * cos) / (1 + sin**2), (2 * v - u * cos) / (1 + sin**2)]
        torque = rates[0] * rates[1] * sin
        return [*rates, -2 * 9.81 * hy.sin(a) - torque, torque - 9.81 * hy.sin(b)]

    y0 = np.array([1.5, 1.5, 0, 0])
    return Problem("pendulum", "double pendulum", terms, slope, y0, 20.0, 10.0, SHORT)


def magnetic_mirror() -> Problem:
    def velocity(y: Sequence[Any]) -> tuple[Any, Any, Any]:
        k = 5000 * (1 + y[2] ** 2)
        return k, y[3] + k * y[1], y[4] - k * y[0]

    def terms(y: Sequence[Any]) -> list[Any]:
        k = velocity(y)[0]
        mixed = k * (y[3] * y[1] - y[4] * y[0])
        return [sum(p**2 for p in y[3:]) / 2, mixed, k**2 * (y[0] ** 2 + y[1] ** 2) / 2]

    def slope(y: Sequence[Any]) -> list[Any]:
        k, a, b = velocity(y)
        return [a, b, y[5], k * b, -k * a, 10000 * y[2] * (b * y[0] - a * y[1])]

    y0 = np.array([0.5, 0, 0, 0, 2501, 0.5])
    # u and v are k times a length. Rounding keeps every peer above an error of 1e-7.
    units = np.array([1, 1, 1, 5000, 5000, 1])
    return Problem("mirror", "magnetic mirror", terms, slope, y0, 20.0, 1.25e4, 1e-6, units=units)


def with_jacobian(problem: Problem, end: float) -> Problem:
    n = len(problem.y0)
    return replace(
        problem,
        name=f"{problem.name}_jacobian",
        title=f"Jacobian of {problem.title}",
        terms=lambda y: problem.terms(y[:n]),
        y0=np.concatenate([problem.y0, np.identity(n).ravel()]),
        end=end,
        target=1e-6,
        jacobian_of=n,
    )


FEW_ORBITS = 64
# Threads need more work than the few to pay for waking them.
MANY_ORBITS = 16 * FEW_ORBITS
# Factors for the momenta. A searched setting can be lucky on one start, so their median counts.
STARTS = (1.0, 0.9997, 1.0003)


@dataclass(frozen=True)
class Case:
    problem: Problem
    orbits: int = 1
    # Which of the `STARTS`.
    start: int = 0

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
        problem = self.problem
        half = (problem.jacobian_of or len(problem.y0)) // 2
        if problem.members is None:
            states = np.tile(problem.y0.astype(float), (min(self.orbits, FEW_ORBITS), 1))
            states[:, half : 2 * half] *= np.linspace(1, 0.9, FEW_ORBITS)[: len(states), None]
        else:
            states = problem.members.copy()
        states[:, half : 2 * half] *= STARTS[self.start]
        return np.resize(states, (self.orbits, len(problem.y0)))

    def nearby(self) -> list[Case]:
        """This case from each of the starts."""
        return [replace(self, start=start) for start in range(len(STARTS))]


HENON_HEILES = henon_heiles()
# The same run at rising ω, and the error at which their times are compared.
COARSE = 1e-6
BY_FREQUENCY = [
    *(small_fpu(omega, 100.0) for omega in (200, 1000, 10_000)),
    small_fpu(100_000, 100.0, COARSE),
]
PROBLEMS = [
    duffing(),
    duffing("long_duffing", "Duffing, to t = 10⁵", 1e5),
    duffing("hard_duffing", "Duffing, k = 1", k=1.0),
    small_fpu(50, 600.0),
    *BY_FREQUENCY,
    circular_kepler(),
    HENON_HEILES,
    kepler(60, 5000.0),
    kepler(99, 1600.0),
    solar_system(),
    pleiades(),
    cluster(),
    stiff_chain("stiff_chain", 50, SHORT),
    stiff_chain("stiffer_chain", 1000, LONG),
    uniform_chain("uniform_chain", 256, 100.0),
    uniform_chain("long_chain", 16384, 20.0),
    grid(),
    double_pendulum(),
    magnetic_mirror(),
]
JACOBIANS = [with_jacobian(HENON_HEILES, 3000.0), with_jacobian(small_fpu(50, 600.0), 100.0)]
SINGLES = [Case(problem) for problem in PROBLEMS + JACOBIANS]
ENSEMBLES = [
    Case(replace(problem, end=1000.0, target=SHORT), FEW_ORBITS)
    for problem in (duffing(), HENON_HEILES)
] + [Case(kepler_orbits(), FEW_ORBITS)]
