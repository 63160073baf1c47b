"""Time to accuracy against the peers, for single trajectories and for ensembles."""

from __future__ import annotations

import time
from dataclasses import replace

import taylor
from contest import Run, Search, Searches, measure, retime, winners
from problems import MANY_ORBITS, STARTS, Case
from results import Results
from solvers import HEYOKA, OURS, THREADS, Trial, ladders

BEGUN = time.monotonic()


def announce(case: Case, activity: str) -> None:
    print(f"{time.monotonic() - BEGUN:4.0f} s  {case.title}: {activity}", flush=True)


def search(case: Case) -> Searches:
    announce(case, "searching")
    return {solver: Search(each, case.problem.target) for solver, each in ladders(case).items()}


def finalists(case: Case, solver: str, search: Search, like: str = "") -> list[Run]:
    """The shortlist, with heyoka's best order in the forms that compile too slowly to search.
    If it is to be `like` a method, only in that one's form."""
    runs = search.shortlist(case.problem.target)
    if solver != HEYOKA or not case.problem.is_large:
        return runs
    announce(case, "compiling heyoka's unrolled code")
    methods = [method for run in winners(runs) for method in taylor.unrolled(run.trial.method)]
    methods = [each for each in methods if not like or taylor.form(each) == taylor.form(like)]
    taylor.in_parallel(lambda method: taylor.compiled(case.problem, method), methods)
    unrolled = [measure(Trial(case, HEYOKA, method)) for method in methods]
    return runs + [run for run in unrolled if run.error <= case.problem.target]


def median(best: Run) -> Run | None:
    """Over the nearby starts, on each of which the ladder of the `best` run is searched anew."""
    trial, runs = best.trial, [best]
    for case in trial.case.nearby()[1:]:
        each = ladders(case)[trial.solver]
        own = [ladder for ladder in each if any(rung.method == trial.method for rung in ladder)]
        found = Search(own or each[:1], case.problem.target)
        runs += winners(finalists(case, trial.solver, found, trial.method))
    # A start from which the solver misses the error counts as the slowest.
    middle = sorted(retime(runs, 3), key=lambda run: run.seconds)[len(STARTS) // 2 :]
    return middle[0] if middle else None


def contest(case: Case, searches: Searches) -> list[Run]:
    runs = [run for solver, each in searches.items() for run in finalists(case, solver, each)]
    announce(case, "timing the best, also from nearby starts")
    return retime(filter(None, map(median, winners(runs))), 7)


def single_trajectories(cases: list[Case]) -> tuple[Results, dict[Case, Searches]]:
    taylor.solve_truths(near for case in cases for near in case.nearby())
    searched = {case: search(case) for case in cases}
    return {case: contest(case, searches) for case, searches in searched.items()}, searched


def ensemble(case: Case) -> Results:
    """The contest on one core, and our winner with many orbits on one core and on all."""
    taylor.solve_truths(case.nearby())
    best = contest(case, search(case))
    pair = [
        measure(replace(run.trial, case=replace(run.trial.case, orbits=MANY_ORBITS), solver=solver))
        for run in best
        if run.trial.solver == OURS
        for solver in (OURS, THREADS)
    ]
    return {case: best, Case(case.problem, MANY_ORBITS): retime(pair, 10)}


def repeat(recorded: Results) -> tuple[Results, list[str]]:
    """The recorded winners timed again, and those that no longer reach their error."""
    taylor.solve_truths(run.trial.case for runs in recorded.values() for run in runs)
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
