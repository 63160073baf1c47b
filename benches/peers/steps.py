"""The true error of our steps and samples, in units of the tolerance."""

from __future__ import annotations

from problems import PROBLEMS, Problem
from servers import server
from solvers import OURS
from tables import table

TOLERANCES = [10.0**-k for k in range(4, 14)]


def worst(problem: Problem, tolerance: float) -> list[float]:
    """Of a step's end and of a sample, and then the share of the run that was looked at."""
    request = (f"{problem.name}_steps", "no space", problem.end, 0, tolerance, 0, *problem.y0)
    return [float(word) for word in server(OURS).ask("run", *request)[1:]]


def local_errors() -> str:
    rows = []
    for problem in (problem for problem in PROBLEMS if not problem.is_huge):
        print(problem.title, "steps", flush=True)
        row = {"problem": problem.title}
        *both, shares = zip(*(worst(problem, tolerance) for tolerance in TOLERANCES), strict=True)
        for name, errors in zip(("step", "sample"), both, strict=True):
            error, tolerance = max(zip(errors, TOLERANCES, strict=True))
            row[f"worst {name}"] = f"{error:.2g}, at {tolerance:.0e}"
        row["of the run, at least"] = f"{min(shares):.0%}"
        rows.append(row)
    return table(rows)
