"""The winning runs, as a CSV file."""

from __future__ import annotations

import csv
from dataclasses import replace
from pathlib import Path

from contest import Run
from problems import ENSEMBLES, SINGLES, Case
from servers import HERE
from solvers import Trial

RECORD = HERE / "results.csv"
# For each case, each solver's fastest run from the start that gives its median time.
Results = dict[Case, list[Run]]


def write(results: Results, path: Path) -> None:
    rows = [
        {
            "problem": case.name,
            "orbits": case.orbits,
            "start": run.trial.case.start,
            "target": f"{case.problem.target:.0e}",
            "solver": run.trial.solver,
            "ms": f"{run.seconds * 1e3:.4g}",
            "error": f"{run.error:.1e}",
            "energy_error": f"{run.energy_error:.0e}",
            "method": run.trial.method,
            "steps": run.trial.steps or "",
            "h": f"{run.trial.h:.3g}" if run.trial.steps else "",
            "tolerance": run.trial.tolerance or "",
        }
        for case, runs in results.items()
        for run in runs
    ]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def read(path: Path) -> Results:
    if not path.exists():
        raise SystemExit(f"{path} is missing. Run the full benchmark, or give --settings.")
    problems = {case.name: case.problem for case in SINGLES + ENSEMBLES}
    results: Results = {}
    with path.open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            if row["problem"] not in problems:
                raise SystemExit(f"{path} has the unknown problem {row['problem']}.")
            case = Case(problems[row["problem"]], int(row["orbits"]))
            steps, tolerance = int(row["steps"] or 0), float(row["tolerance"] or 0)
            start = replace(case, start=int(row["start"]))
            trial = Trial(start, row["solver"], row["method"], steps, tolerance)
            run = Run(
                trial, float(row["ms"]) / 1e3, float(row["error"]), float(row["energy_error"])
            )
            results.setdefault(case, []).append(run)
    if not results:
        raise SystemExit(f"{path} has no runs.")
    return results
