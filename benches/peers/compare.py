"""Time to accuracy against the peers, for single trajectories and for ensembles."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import matplotlib.pyplot as plt
from contest import Run, retime, scan, winners
from problems import PROBLEMS, Array, Problem, duffing, henon_heiles, orbits
from solvers import Server, Trial, heyoka_series, our_series, rival_series, truth

ERRORS = (1e-4, 1e-8, 1e-10)
OURS = "ffcfe"
# TF with exact integrals and the default tolerance: only r and h are chosen.
PLAIN = "ffcfe, defaults"
COLOURS = {
    OURS: "#d1342f",
    PLAIN: "#eb9c99",
    "heyoka": "#1f6fb4",
    "DOP853": "#7f7f7f",
    "composition": "#2e9347",
}
Groups = dict[str, list[Run]]


def gather(series: Iterable[list[Trial]], problem: Problem, y0: Array, goal: float) -> Groups:
    groups: Groups = {name: [] for name in COLOURS}
    end = truth(problem, y0)
    for trials in series:
        runs, first = scan(trials, problem, y0, end, goal), trials[0]
        groups[first.solver] += runs
        is_tuned = "gauss" in first.settings or "tolerance" in first.settings
        if first.solver == OURS and first.settings.startswith("TF,") and not is_tuned:
            groups[PLAIN] += runs
    return groups


def table(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def details(label: str, best: dict[str, Run]) -> list[list[str]]:
    return [
        [
            label,
            name,
            f"{run.seconds * 1e3:.3g}",
            f"{run.energy_error:.0e}",
            f"`{run.trial.settings}`",
        ]
        for name, run in reversed(best.items())
    ]


def ratio(best: dict[str, Run], name: str, ours: str = OURS) -> str:
    if name not in best or ours not in best:
        return "ours misses it" if name in best else "misses it"
    times = best[name].seconds / best[ours].seconds
    return f"{times:.1f}" if times >= 1 else f"**{times:.2f}**"


def plot(results: list[tuple[Problem, Groups]], path: Path) -> None:
    figure, axes = plt.subplots(2, 4, figsize=(13, 6.4), layout="constrained")
    for panel, (problem, groups) in zip(axes.flat, results, strict=False):
        for name, runs in groups.items():
            front: list[Run] = []
            for run in sorted(runs, key=lambda run: run.seconds):
                if 1e-12 < run.error < (front[-1].error / 2 if front else 1e-3):
                    front.append(run)
            errors, times = [run.error for run in front], [run.seconds * 1e3 for run in front]
            panel.loglog(errors, times, ".-", color=COLOURS[name], label=name)
        panel.set(title=problem.title, xlabel="end error", ylabel="ms", xlim=(1e-3, 1e-12))
        panel.grid(alpha=0.3)
    axes.flat[-1].axis("off")
    axes.flat[-1].legend(
        *axes.flat[0].get_legend_handles_labels(), loc="center", frameon=False, fontsize=13
    )
    figure.savefig(path, metadata={"Date": None})


def single_trajectories(out: Path) -> str:
    ours, rivals = Server("release/ours"), Server("tuned/rivals")
    summary, runs, results = [], [], []
    for problem in PROBLEMS:
        print(problem.title, flush=True)
        y0 = problem.y0
        series = [
            *our_series(ours, problem, problem.name, y0),
            *heyoka_series(problem, y0),
            *rival_series(rivals, problem),
        ]
        groups = gather(series, problem, y0, min(ERRORS))
        for error in ERRORS:
            best = winners(groups, error)
            time = f"{best[OURS].seconds * 1e3:.3g}" if OURS in best else "misses it"
            peers = [ratio(best, name) for name in ("heyoka", "DOP853", "composition")]
            summary.append(
                [problem.title, f"{error:.0e}", time, *peers, ratio(best, "heyoka", PLAIN)]
            )
            runs += details(f"{problem.title}, {error:.0e}", best)
            for name, run in best.items():
                groups[name].append(run)
        results.append((problem, groups))
    plot(results, out / "work_precision.svg")
    header = [
        "problem",
        "error",
        "ffcfe, ms",
        "heyoka",
        "DOP853",
        "composition",
        "heyoka / defaults",
    ]
    return (
        table(header, summary)
        + "\n"
        + table(["case", "solver", "ms", "energy error", "settings"], runs)
    )


def ensembles() -> str:
    ours, rows, runs = Server("release/ours"), [], []
    for problem in (duffing(), henon_heiles()):
        print(problem.title, "ensemble", flush=True)
        y0 = orbits(problem, 64)
        series = [
            *our_series(ours, problem, f"{problem.name}_ensemble", y0),
            *heyoka_series(problem, y0),
        ]
        best = winners(gather(series, problem, y0, 1e-8), 1e-8)
        runs += details(f"{problem.title}, 64 orbits", best)

        # Threads need more work than 64 orbits to pay for waking them.
        many, winner = orbits(problem, 1024), best[OURS]
        assert winner.trial.elsewhere
        pair = [
            Run(winner.trial.elsewhere(f"{problem.name}_{kind}", many), 0, 0, 0)
            for kind in ("ensemble", "threads")
        ]
        one, several = retime(pair, 20)
        rows.append([problem.title, ratio(best, "heyoka"), f"{one.seconds / several.seconds:.2f}"])
    header = ["problem", "heyoka's batch mode / ours, one core", "one core / all cores"]
    return (
        table(header, rows)
        + "\n"
        + table(["case", "solver", "ms", "energy error", "settings"], runs)
    )
