"""Time to accuracy against the peers, for single trajectories and for ensembles."""

from __future__ import annotations

import time
from dataclasses import replace

import taylor
from contest import Run, Search, Searches, measure, retime, winners
from problems import MANY_ORBITS, Case
from results import Results
from solvers import HEYOKA, OURS, THREADS, Trial, ladders

BEGUN = time.monotonic()


def announce(case: Case, activity: str) -> None:
    print(f"{time.monotonic() - BEGUN:4.0f} s  {case.title}: {activity}", flush=True)


def search(case: Case) -> Searches:
    announce(case, "searching")
    return {solver: Search(each, case.problem.target) for solver, each in ladders(case).items()}


def unrolled_finalists(case: Case, compact: Search) -> list[Run]:
    """heyoka's best order, in the forms that compile too slowly to search."""
    announce(case, "compiling heyoka's unrolled code")
    best = winners(compact.shortlist(case.problem.target))
    methods = [method for run in best for method in taylor.unrolled(run.trial.method)]
    taylor.in_parallel(lambda method: taylor.compiled(case.problem, method), methods)
    runs = [measure(Trial(case, HEYOKA, method)) for method in methods]
    return [run for run in runs if run.error <= case.problem.target]


def contest(case: Case, searches: Searches) -> list[Run]:
    runs = [run for each in searches.values() for run in each.shortlist(case.problem.target)]
    if case.problem.is_large and HEYOKA in searches:
        runs += unrolled_finalists(case, searches[HEYOKA])
    announce(case, "timing the best")
    return winners(runs)


def single_trajectories(cases: list[Case]) -> tuple[Results, dict[Case, Searches]]:
    taylor.solve_truths(cases)
    searched = {case: search(case) for case in cases}
    return {case: contest(case, searches) for case, searches in searched.items()}, searched


def ensemble(case: Case) -> Results:
    """The contest on one core, and our winner with many orbits on one core and on all."""
    taylor.solve_truths([case])
    best = contest(case, search(case))
    many = Case(case.problem, MANY_ORBITS)
    pair = [
        measure(replace(run.trial, case=many, solver=solver))
        for run in best
        if run.trial.solver == OURS
        for solver in (OURS, THREADS)
    ]
    return {case: best, many: retime(pair, 10)}


def repeat(recorded: Results) -> tuple[Results, list[str]]:
    """The recorded winners timed again, and those that no longer reach their error."""
    taylor.solve_truths(recorded)
    results: Results = {}
    misses = []
    for case, before in recorded.items():
        trials, target = [run.trial for run in before], case.problem.target
        runs = [measure(t) for t in trials if not (t.solver == HEYOKA and case.problem.is_large)]
        results[case] = retime((run for run in runs if run.error <= target), 3)
        misses += [
            f"{case.title}, {run.trial.solver}: the error is {run.error:.1e}, not {target:.0e}"
            for run in runs
            if run.error > target
        ]
    return results, misses
