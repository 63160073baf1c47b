"""The plots of time against error and against ω, and the look that all plots share."""

from __future__ import annotations

from pathlib import Path

import matplotlib.pyplot as plt
from contest import Search, Searches, retime, winners
from matplotlib.figure import Figure
from problems import BY_FREQUENCY, COARSE, Case
from results import Results
from solvers import DOP853, FIXED, HEYOKA, IAS15, OURS, SPLITTING, SUMS, VERNER
from tables import ABSENT, table

COLOURS = {
    OURS: "#d1342f",
    FIXED: "#eb9c99",
    SUMS: "#8e1f6b",
    HEYOKA: "#1f6fb4",
    DOP853: "#7f7f7f",
    VERNER: "#3b3b3b",
    SPLITTING: "#2e9347",
    IAS15: "#c98a1b",
}
FINEST_FIRST = [float(f"1e-{k}") for k in range(8, 2, -1)]
COLUMNS = 5


def save(figure: Figure, path: Path) -> None:
    """The same data give the same file."""
    with plt.rc_context({"svg.fonttype": "none", "svg.hashsalt": "ffcfe"}):
        figure.savefig(path, metadata={"Date": None})


def front(case: Case, solver: str, search: Search, results: Results) -> dict[float, float]:
    """Milliseconds for each error: the table's where it has them, or else the search's."""
    times: dict[float, float] = {}
    timed = [run for run in results[case] if run.trial.solver == solver]
    for target in (error for error in FINEST_FIRST if error >= case.problem.target):
        if runs := timed if target == case.problem.target else search.shortlist(target):
            # What reaches a finer error reaches this one too.
            times[target] = min([runs[0].seconds * 1e3, *times.values()])
    return times


def work_precision(searched: dict[Case, Searches], results: Results, path: Path) -> None:
    # The legend takes a panel.
    rows = len(searched) // COLUMNS + 1
    figure = plt.figure(figsize=(14, 2.8 * rows), layout="constrained")
    lines = {}
    for index, (case, searches) in enumerate(searched.items(), 1):
        panel = figure.add_subplot(rows, COLUMNS, index)
        for solver, search in searches.items():
            if times := front(case, solver, search, results):
                colour = COLOURS.get(solver)
                [lines[solver]] = panel.loglog(
                    list(times), list(times.values()), ".-", color=colour
                )
        panel.set(title=case.title, xlabel="end error", ylabel="ms")
        panel.invert_xaxis()
        panel.grid(alpha=0.3)
    panel = figure.add_subplot(rows, COLUMNS, len(searched) + 1)
    panel.axis("off")
    panel.legend(lines.values(), lines.keys(), loc="center", frameon=False, fontsize=13)
    save(figure, path)


def against_frequency(searched: dict[Case, Searches], out: Path) -> str:
    """Plots each solver's time for the same run at rising ω, and returns that as a table."""
    runs = [
        run
        for problem in BY_FREQUENCY
        for search in searched[Case(problem)].values()
        for run in winners(search.shortlist(COARSE)[:3])
    ]
    times: dict[str, dict[float, float]] = {}
    for run in retime(runs, 3):
        times.setdefault(run.trial.solver, {})[run.trial.case.problem.omega] = run.seconds * 1e3
    figure = plt.figure(figsize=(6.4, 3.8), layout="constrained")
    panel = figure.add_subplot()
    for solver, line in times.items():
        panel.loglog(list(line), list(line.values()), ".-", color=COLOURS[solver], label=solver)
    panel.set(title=f"FPU to t = 100, with an error of {COARSE:.0e}", xlabel="ω", ylabel="ms")
    panel.grid(alpha=0.3)
    panel.legend(frameon=False)
    save(figure, out / "frequency.svg")
    return table(
        [
            {"ω": f"{omega:.0f}"}
            | {name: f"{ms[omega]:.3g}" if omega in ms else ABSENT for name, ms in times.items()}
            for omega in (problem.omega for problem in BY_FREQUENCY)
        ]
    )
