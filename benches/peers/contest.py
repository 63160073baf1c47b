"""Finds each solver's fastest settings for an error, and times the winners against each other."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import planets
import taylor
from problems import COARSE, Array, Case
from solvers import VERNER, Ladder, Trial

# A run counts for an error only if this many rungs in a row, itself and finer ones, all reach it.
# A lucky cancellation at one setting is nothing that a user could find.
CONFIRMATIONS = 3
# A rung this many times slower than the best has no neighbour that could win, even though a first
# timing is rough.
HOPELESS = 1.5
# Above this error a step is too long, and its time says nothing about that of shorter ones.
CONVERGING = 1e-3
SHORTLIST = 6
# A ladder ends once its runs grow past this many seconds. A step that is far too long is slow too.
LONGEST = 1.0
# If they take this long, it ends at the first rung that counts.
SLOW = 0.1


@dataclass(frozen=True)
class Run:
    trial: Trial
    seconds: float
    # The largest over all components at the end.
    error: float
    # At the end, relative to the size of H's terms.
    energy_error: float


@functools.cache
def truth(case: Case) -> Array:
    if not case.problem.is_huge:
        return taylor.truth(case)
    if case.problem.gravity:
        return planets.run(case, planets.ADAPTIVE, 0, 1e-11)[1]
    return Trial(case, VERNER, VERNER, tolerance=1e-14).run(0)[1]


@functools.cache
def measure(trial: Trial) -> Run:
    case = trial.case
    seconds, states = trial.run(0.002)
    with np.errstate(all="ignore"):
        error = np.nan_to_num(np.abs(states - truth(case)) / case.problem.units, nan=math.inf).max()
    # It takes long on a large problem, and only a run that may win needs it.
    may_win = error <= COARSE
    energy_error = case.problem.energy_error(case.y0, states).max() if may_win else math.nan
    return Run(trial, seconds, float(error), float(energy_error))


def counts(ladder: Ladder, rung: int, target: float) -> bool:
    trials = ladder[rung : rung + CONFIRMATIONS]
    return len(trials) == CONFIRMATIONS and all(measure(t).error <= target for t in trials)


class Search:
    """One solver on one case, coarse to fine. The coarse pass takes every third rung, so it meets
    each row of three that counts; a shortlist then fills in around the promising ones."""

    def __init__(self, ladders: list[Ladder], target: float) -> None:
        self.coarse: list[tuple[Run, Ladder, int]] = []
        best = math.inf
        for ladder in ladders:
            previous, strikes = math.inf, 0
            for rung in range(0, len(ladder), CONFIRMATIONS):
                run = measure(ladder[rung])
                self.coarse.append((run, ladder, rung))
                if run.seconds < best and counts(ladder, rung, target):
                    best = run.seconds
                is_lost = run.error < CONVERGING and run.seconds > max(previous, HOPELESS * best)
                is_lost |= max(previous, LONGEST) < run.seconds < math.inf
                previous, strikes = run.seconds, strikes + 1 if is_lost else 0
                # One slow run may be the machine's fault.
                if strikes == 2 or (run.seconds > SLOW and counts(ladder, rung, target)):
                    break
        self.coarse.sort(key=lambda entry: entry[0].seconds)

    def shortlist(self, target: float) -> list[Run]:
        """The few that may be the fastest to reach `target`, the likeliest first."""
        found: list[Run] = []
        for run, ladder, rung in self.coarse:
            if found and run.seconds > HOPELESS * found[0].seconds:
                break
            if run.error <= target:
                starts = range(max(0, rung + 1 - CONFIRMATIONS), rung + 1)
                found += [measure(ladder[k]) for k in starts if counts(ladder, k, target)]
                found.sort(key=lambda run: run.seconds)
        return found[:SHORTLIST]


# By solver.
Searches = dict[str, Search]


def retime(runs: Iterable[Run], rounds: int) -> list[Run]:
    """Takes turns, so that a slow spell of the machine falls on all alike."""
    timed = [replace(run, seconds=math.inf) for run in runs]
    for _ in range(rounds):
        timed = [replace(run, seconds=min(run.seconds, run.trial.run(0.01)[0])) for run in timed]
    return timed


def winners(runs: list[Run]) -> list[Run]:
    """The fastest run of each solver."""
    slowest_first = sorted(retime(runs, 7), key=lambda run: -run.seconds)
    best = {run.trial.solver: run for run in slowest_first}
    return [best[solver] for solver in dict.fromkeys(run.trial.solver for run in runs)]
