"""Markdown tables of how many times as long each peer takes."""

from __future__ import annotations

from contest import Run
from problems import FEW_ORBITS, MANY_ORBITS, Case
from results import Results
from solvers import EARLIER, FIXED, OURS, PEERS, SPLITTING, SUMS, THREADS

ABSENT = "–"
Best = dict[str, Run]


def table(rows: list[dict[str, str]]) -> str:
    """Leaves out a column that is empty throughout."""
    header = [name for name in rows[0] if any(row[name] != ABSENT for row in rows)]
    lines = [header, ["---"] * len(header), *([row[name] for name in header] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def by_solver(runs: list[Run]) -> Best:
    return {run.trial.solver: run for run in runs}


def ratio(best: Best, solver: str, ours: str) -> str:
    """Bold where we lose."""
    if solver not in best:
        return ABSENT
    if ours not in best:
        return "**ours misses it**"
    times = best[solver].seconds / best[ours].seconds
    return f"{times:.1f}" if times >= 1 else f"**{times:#.2g}**"


def cells(case: Case, best: Best) -> dict[str, str]:
    ours = best.get(OURS)
    return {
        "problem": case.title,
        "error": f"{case.problem.target:.0e}",
        "tolerance": f"{ours.trial.tolerance:.0e}" if ours else ABSENT,
        "ms": f"{ours.seconds * 1e3:.3g}" if ours else ABSENT,
        "energy error": f"{ours.energy_error:.0e}" if ours else ABSENT,
        **{peer: ratio(best, peer, OURS) for peer in PEERS},
        EARLIER: ratio(best, EARLIER, OURS),
        "our fixed step": ratio(best, FIXED, OURS),
        "ours with sums": ratio(best, SUMS, OURS),
        "best splitting": best[SPLITTING].trial.method if SPLITTING in best else ABSENT,
    }


def summary(results: Results) -> str:
    singles, ensembles = [], []
    for case, runs in results.items():
        row = cells(case, by_solver(runs))
        if case.orbits == 1:
            singles.append(row)
        elif case.orbits == FEW_ORBITS:
            many = by_solver(results.get(Case(case.problem, MANY_ORBITS), []))
            ensembles.append(row | {"one core / all cores": ratio(many, OURS, THREADS)})
    return "\n".join(table(rows) for rows in (singles, ensembles) if rows)
