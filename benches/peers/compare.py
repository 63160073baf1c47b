"""Time to accuracy against the peers, for single trajectories and for ensembles."""

from __future__ import annotations

import time
from dataclasses import replace

import taylor
from contest import Run, Search, Searches, measure, retime, winners
from problems import MANY_ORBITS, Case
from results import Results
from solvers import HEYOKA, OURS, THREADS, Trial, ladders

TARGETS = (1e-4, 1e-8, 1e-10)
ENSEMBLE_TARGET = 1e-8
BEGUN = time.monotonic()


def announce(case: Case, activity: str) -> None:
    print(f"{time.monotonic() - BEGUN:4.0f} s  {case.title}: {activity}", flush=True)


def search(case: Case, finest_target: float) -> Searches:
    announce(case, "searching")
    return {solver: Search(each, finest_target) for solver, each in ladders(case).items()}


def unrolled_finalists(case: Case, compact: Search) -> dict[float, list[Run]]:
    """heyoka's best order for each target, in the forms that compile too slowly to search."""
    announce(case, "compiling heyoka's unrolled code")
    methods = {
        target: [
            method
            for best in winners(compact.shortlist(target))
            for method in taylor.unrolled(best.trial.method)
        ]
        for target in TARGETS
    }
    # The slowest to compile come first, so that the cores finish together.
    distinct = dict.fromkeys(method for target in TARGETS[::-1] for method in methods[target])
    taylor.in_parallel(lambda method: taylor.compiled(case.problem, method), distinct)
    runs = {method: measure(Trial(case, HEYOKA, method)) for method in distinct}
    return {
        target: [runs[method] for method in methods[target] if runs[method].error <= target]
        for target in TARGETS
    }


def shortlists(searches: Searches, target: float) -> list[Run]:
    return [run for each in searches.values() for run in each.shortlist(target)]


def single_trajectories(cases: list[Case]) -> tuple[Results, dict[Case, Searches]]:
    taylor.solve_truths(cases)
    results: Results = {}
    searched = {}
    for case in cases:
        searches = searched[case] = search(case, min(TARGETS))
        finalists = unrolled_finalists(case, searches[HEYOKA]) if case.problem.is_large else {}
        announce(case, "timing the best")
        for target in TARGETS:
            runs = shortlists(searches, target) + finalists.get(target, [])
            results[case, target] = winners(runs)
    return results, searched


def ensemble(case: Case) -> Results:
    """The contest on one core, and our winner with many orbits on one core and on all."""
    taylor.solve_truths([case])
    best = winners(shortlists(search(case, ENSEMBLE_TARGET), ENSEMBLE_TARGET))
    many = Case(case.problem, MANY_ORBITS)
    pair = [
        measure(replace(run.trial, case=many, solver=solver))
        for run in best
        if run.trial.solver == OURS
        for solver in (OURS, THREADS)
    ]
    return {(case, ENSEMBLE_TARGET): best, (many, ENSEMBLE_TARGET): retime(pair, 20)}


def repeat(recorded: Results) -> tuple[Results, list[str]]:
    """The recorded winners timed again, and those that no longer reach their error."""
    taylor.solve_truths(case for case, _ in recorded)
    results: Results = {}
    misses = []
    for (case, target), before in recorded.items():
        trials = [run.trial for run in before]
        runs = [measure(t) for t in trials if not (t.solver == HEYOKA and case.problem.is_large)]
        results[case, target] = retime((run for run in runs if run.error <= target), 7)
        misses += [
            f"{case.title}, {run.trial.solver}: the error is {run.error:.1e}, not {target:.0e}"
            for run in runs
            if run.error > target
        ]
    return results, misses
