"""Every solver as ladders of trials, each from coarse to fine.

A new peer joins `PEERS`, `ladders`, and either `in_process` or `servers.BUILDS`. It has no ladder
for a problem that it cannot solve.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import planets
import taylor
from problems import Array, Case, Problem
from servers import BUILDS, server

OURS = "ffcfe"
# The paper's method: TF with r = 8 and exact integrals, where h is searched.
FIXED = "ffcfe, fixed step"
THREADS = "ffcfe, threads"
# With arrays and a sum over pairs, where `OURS` has the formula written out.
SUMS = "ffcfe, sums"
# Today's problems with the library of another commit.
EARLIER = "earlier commit"
HEYOKA = "heyoka"
DOP853 = "DOP853"
VERNER = "Verner 9"
RUNGE_KUTTA = "Runge–Kutta"
SPLITTING = "splitting"
IAS15 = "IAS15"
PEERS = (HEYOKA, DOP853, VERNER, SPLITTING, IAS15)

# The time and the last states; inf and NaN on failure.
Outcome = tuple[float, Array]


def in_process(trial: Trial) -> Callable[[], Outcome] | None:
    """One run, of a solver that Python calls directly. The others have a server."""
    if trial.solver == HEYOKA:
        return lambda: taylor.run(trial.case, trial.method)
    if trial.method in (planets.ADAPTIVE, *planets.SPLITTINGS):
        return lambda: planets.run(trial.case, trial.method, trial.steps, trial.tolerance)
    return None


@dataclass(frozen=True)
class Trial:
    case: Case
    solver: str
    method: str
    # 0 if the solver chooses.
    steps: int = 0
    tolerance: float = 0.0

    @property
    def program(self) -> str:
        return RUNGE_KUTTA if self.solver in (DOP853, VERNER) else self.solver.partition(",")[0]

    @property
    def h(self) -> float:
        return self.case.problem.end / self.steps if self.steps else 0.0

    def request(self, budget: float, y0: Array) -> tuple[object, ...]:
        """The words that ask a server for this run."""
        case = self.case
        suffix = {THREADS: "_threads", SUMS: "_sums"}.get(self.solver)
        name = case.problem.name + suffix if suffix else case.name
        settings = (self.method, case.problem.end, self.steps, self.tolerance)
        return ("run", name, *settings, budget, *y0.ravel())

    def outcome(self, answer: list[str]) -> Outcome:
        y0 = self.case.y0
        if answer == ["failed"]:
            return math.inf, y0 * math.nan
        return float(answer[0]), np.array(answer[1:], float).reshape(y0.shape)

    def run(self, budget: float) -> Outcome:
        """The fastest of the runs that fit in about `budget` seconds."""
        if once := in_process(self):
            deadline = time.perf_counter() + budget
            outcomes = [once()]
            while time.perf_counter() < deadline:
                outcomes.append(once())
            return min(outcomes, key=lambda outcome: outcome[0])
        return self.outcome(server(self.program).ask(*self.request(budget, self.case.y0)))


Ladder = list[Trial]


def step_counts(problem: Problem, least: float) -> list[int]:
    """6% apart, down to ν = 0.1."""
    rungs = math.ceil(math.log(problem.end * problem.omega / 0.1 / least, 1.06))
    return sorted({math.ceil(least * 1.06**k) for k in range(rungs)})


def ladders(case: Case) -> dict[str, list[Ladder]]:
    problem = case.problem
    longest_nu = 16
    our_counts = step_counts(problem, problem.end * problem.omega / longest_nu)
    # With an exact flow, the fastest frequency puts no limit on the step.
    splitting_counts = step_counts(problem, 10)

    tolerances = [10 ** (-k / 4) for k in range(8, 61)]
    gravity = problem.gravity
    has_sun = gravity is not None and 0 < sum(gravity.masses[1:]) < gravity.masses[0] / 100

    def methods(solver: str) -> list[str]:
        return server(solver).ask("list", case.name)

    def by_tolerance(solver: str, names: list[str], values: list[float]) -> list[Ladder]:
        return [[Trial(case, solver, name, tolerance=value) for value in values] for name in names]

    def by_steps(solver: str, names: list[str], counts: list[int]) -> list[Ladder]:
        return [[Trial(case, solver, name, steps) for steps in counts] for name in names]

    splittings = methods(SPLITTING) + [*planets.SPLITTINGS] * has_sun
    # IAS15's knob bounds its last coefficient, which is about the square root of the error.
    coefficients = [10 ** (-k / 4) for k in range(4, 45)]
    ours = {OURS: by_tolerance(OURS, methods(OURS), tolerances)}
    if EARLIER in BUILDS:
        return ours | {EARLIER: by_tolerance(EARLIER, methods(EARLIER), tolerances)}
    explicit = methods(RUNGE_KUTTA)
    has_bodies = gravity is not None and case.orbits == 1
    found = ours | {
        SUMS: by_tolerance(SUMS, server(OURS).ask("list", f"{case.name}_sums"), tolerances),
        IAS15: by_tolerance(IAS15, [planets.ADAPTIVE] * has_bodies, coefficients),
        DOP853: by_tolerance(DOP853, [name for name in explicit if name != VERNER], tolerances),
        VERNER: by_tolerance(VERNER, [name for name in explicit if name == VERNER], tolerances),
        SPLITTING: by_steps(SPLITTING, splittings, splitting_counts),
    }
    if not problem.is_huge:
        found[FIXED] = by_steps(FIXED, methods(OURS), our_counts)
        found[HEYOKA] = [
            [Trial(case, HEYOKA, method) for method in orders] for orders in taylor.methods(case)
        ]
    # The others pay for every radian, and a search of their settings would take hours.
    if problem.omega * problem.end > 5e6:
        return {solver: found[solver] for solver in (OURS, SPLITTING)}
    return found
