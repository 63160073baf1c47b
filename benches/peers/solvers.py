"""Every solver as ladders of trials, each from coarse to fine.

A new peer joins `PEERS`, `ladders`, and either `IN_PROCESS` or `servers.BUILDS`. It has no ladder
for a problem that it cannot solve.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import taylor
from problems import Array, Case, Problem
from servers import Server, server

OURS = "ffcfe"
# TF with exact integrals and the default tolerance: only r and h are chosen.
DEFAULTS = "ffcfe, defaults"
THREADS = "ffcfe, threads"
HEYOKA = "heyoka"
DOP853 = "DOP853"
SPLITTING = "splitting"
PEERS = (HEYOKA, DOP853, SPLITTING)

# The time and the last states; inf and NaN on failure.
Outcome = tuple[float, Array]
# One run of each solver that Python calls directly. The others have a server.
IN_PROCESS: dict[str, Callable[[Trial], Outcome]] = {
    HEYOKA: lambda trial: taylor.run(trial.case, trial.method),
}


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
        return self.solver.partition(",")[0]

    @property
    def h(self) -> float:
        return self.case.problem.end / self.steps if self.steps else 0.0

    def run(self, budget: float, on: Server | None = None) -> Outcome:
        """The fastest of the runs that fit in about `budget` seconds."""
        if once := IN_PROCESS.get(self.program):
            deadline = time.perf_counter() + budget
            outcomes = [once(self)]
            while time.perf_counter() < deadline:
                outcomes.append(once(self))
            return min(outcomes, key=lambda outcome: outcome[0])
        case = self.case
        name = f"{case.problem.name}_threads" if self.solver == THREADS else case.name
        settings = (self.method, case.problem.end, self.steps, self.tolerance)
        answer = (on or server(self.program)).ask("run", name, *settings, budget, *case.y0.ravel())
        if answer == ["failed"]:
            return math.inf, case.y0 * math.nan
        return float(answer[0]), np.array(answer[1:], float).reshape(case.y0.shape)


Ladder = list[Trial]


def step_counts(problem: Problem, least: float) -> list[int]:
    """6% apart, down to ν = 0.1."""
    rungs = math.ceil(math.log(problem.end * problem.omega / 0.1 / least, 1.06))
    return sorted({math.ceil(least * 1.06**k) for k in range(rungs)})


def ladders(case: Case) -> dict[str, list[Ladder]]:
    problem = case.problem
    longest_nu = 16 if problem.omega > 2 else 6
    our_counts = step_counts(problem, problem.end * problem.omega / longest_nu)
    # With an exact flow, the fastest frequency puts no limit on the step.
    splitting_counts = step_counts(problem, 10)

    def methods(solver: str) -> list[str]:
        return server(solver).ask("list", case.name)

    return {
        OURS: [
            [Trial(case, OURS, method, steps, tolerance) for steps in our_counts]
            for method in methods(OURS)
            for tolerance in (0.0, *(10.0**-k for k in range(15, 6, -1)))
        ],
        DEFAULTS: [
            [Trial(case, DEFAULTS, method, steps) for steps in our_counts]
            for method in methods(OURS)
            if method.startswith("TF,") and "gauss" not in method
        ],
        HEYOKA: [
            [Trial(case, HEYOKA, method) for method in orders] for orders in taylor.methods(case)
        ],
        DOP853: [
            [Trial(case, DOP853, method, tolerance=10 ** (-k / 4)) for k in range(16, 62)]
            for method in methods(DOP853)
        ],
        SPLITTING: [
            [Trial(case, SPLITTING, method, steps) for steps in splitting_counts]
            for method in methods(SPLITTING)
        ],
    }
