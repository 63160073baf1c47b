"""Finds each solver's fastest settings for an error, and times the winners against each other."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from problems import Array, Problem
from solvers import Trial

# A run counts for an error only if this many runs in a row, itself and finer ones, all reach it.
# A lucky cancellation at one setting is nothing that a user could find.
CONFIRMATIONS = 3


@dataclass(frozen=True)
class Run:
    trial: Trial
    seconds: float
    # The largest over all components at the end.
    error: float
    # Relative, at the end.
    energy_error: float


def scan(
    series: Iterable[Trial], problem: Problem, y0: Array, truth: Array, goal: float
) -> list[Run]:
    """Runs a series until it has passed `goal`, or has stopped gaining."""
    runs: list[Run] = []
    for trial in series:
        seconds, state = trial.run(0.002) or (math.inf, y0 * math.nan)
        with np.errstate(all="ignore"):
            error = float(np.nan_to_num(np.abs(state - truth), nan=math.inf).max())
            energy_error = float(np.abs(problem.energy(state) / problem.energy(y0) - 1).max())
        runs.append(Run(trial, seconds, error, energy_error))
        errors = [run.error for run in runs]
        # Errors at long steps wander, so a plateau counts only once they are small.
        is_stuck = len(runs) > 10 and min(errors[:-10]) < min(1e-4, 2 * min(errors[-10:]))
        is_stuck &= len(runs) > 45 or min(errors) < 1e-8
        if is_stuck or (len(runs) >= CONFIRMATIONS and max(errors[-CONFIRMATIONS:]) < goal):
            break
    return [
        replace(run, error=max(later.error for later in runs[k : k + CONFIRMATIONS]))
        for k, run in enumerate(runs[: len(runs) + 1 - CONFIRMATIONS])
    ]


def shortlist(runs: list[Run], error: float) -> list[Run]:
    """The few that may be the fastest to reach `error`; a first timing is rough."""
    best = sorted((run for run in runs if run.error <= error), key=lambda run: run.seconds)[:6]
    return best + [
        replace(run, trial=run.trial.finalist()) for run in best[:2] if run.trial.finalist
    ]


def retime(runs: list[Run], rounds: int) -> list[Run]:
    """Takes turns, so that a slow spell of the machine falls on all alike."""
    best = [math.inf] * len(runs)
    for _ in range(rounds):
        for k, run in enumerate(runs):
            best[k] = min(best[k], (run.trial.run(0.02) or (math.inf,))[0])
    return [replace(run, seconds=seconds) for run, seconds in zip(runs, best, strict=True)]


def winners(groups: dict[str, list[Run]], error: float) -> dict[str, Run]:
    """The fastest run of each group that reaches `error` at all."""
    entries = [(name, run) for name, runs in groups.items() for run in shortlist(runs, error)]
    timed = zip((name for name, _ in entries), retime([run for _, run in entries], 5), strict=True)
    return dict(sorted(timed, key=lambda entry: -entry[1].seconds))
