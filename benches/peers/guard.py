"""Times our recorded runs with the working tree's library and with that of a commit."""

from __future__ import annotations

import filecmp
import math
import shutil
import subprocess
import time
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from problems import Array
from results import Results
from servers import HERE, TARGET, Server, build_ours
from solvers import OURS, Trial
from tables import table

ROOT = HERE.parent.parent
SLOWEST = 1.05
# Every row is timed for the first span. Noise only ever adds time, so the rows that then look too
# slow get the second span to show otherwise.
SECONDS_FOR_ALL = 25
SECONDS_FOR_SUSPECTS = 20


def git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout


def build_at(commit: str) -> Path:
    """Today's server, in a copy of the tree at `commit`."""
    name = git("rev-parse", "--verify", "--end-of-options", f"{commit}^{{commit}}").decode().strip()
    tree = TARGET / "against" / name
    workspace = tree / HERE.relative_to(ROOT)
    # Written last, the lock file shows that the copy is whole.
    lock = workspace / "Cargo.lock"
    if not lock.exists():
        workspace.mkdir(parents=True, exist_ok=True)
        archive = git("archive", name, "--", ".", f":!{HERE.relative_to(ROOT)}")
        subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
        shutil.copy(HERE / lock.name, lock)
    sources = [*HERE.glob("ours/**/*.*"), *HERE.glob("rivals/**/*.*")]
    for source in [HERE / "Cargo.toml", HERE / "protocol.rs", *sources]:
        copy = workspace / source.relative_to(HERE)
        # Cargo rebuilds whatever is touched.
        if not copy.exists() or not filecmp.cmp(source, copy, shallow=False):
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, copy)
    return build_ours(workspace)


@dataclass
class Row:
    trial: Trial
    # Both by program: the commit's, then the working tree's.
    seconds: list[float] = field(default_factory=lambda: [math.inf, math.inf])
    states: dict[int, Array] = field(default_factory=dict)

    @property
    def ratio(self) -> float:
        return self.seconds[1] / self.seconds[0]

    @property
    def fault(self) -> str:
        # Two runs within the target of the truth are within twice that of each other.
        problem = self.trial.case.problem
        if (
            not np.abs((self.states[1] - self.states[0]) / problem.units).max()
            <= 2 * problem.target
        ):
            return "**fails or ends elsewhere**"
        return "**slower**" if self.ratio > SLOWEST else ""

    def cells(self) -> dict[str, str]:
        return {
            "problem": self.trial.case.title,
            "solver": self.trial.solver,
            "then, ms": f"{self.seconds[0] * 1e3:.3g}",
            "now, ms": f"{self.seconds[1] * 1e3:.3g}",
            "now / then": f"{self.ratio:.3f} {self.fault}".strip(),
        }


def take_turns(rows: list[Row], programs: list[Path]) -> None:
    # New processes each round, as one may be slow all its life from where its memory happens to lie.
    with closing(Server(programs[0])) as then, closing(Server(programs[1])) as now:
        for row in rows:
            for side, server in ((0, then), (1, now), (1, now), (0, then)):
                seconds, row.states[side] = row.trial.run(0.001, on=server)
                row.seconds[side] = min(row.seconds[side], seconds)


def against(commit: str, recorded: Results) -> bool:
    """Prints the ratios, and tells whether they all pass."""
    programs = [build_at(commit), build_ours()]
    rows = [
        Row(run.trial) for runs in recorded.values() for run in runs if run.trial.program == OURS
    ]
    deadline = time.monotonic() + SECONDS_FOR_ALL
    while time.monotonic() < deadline:
        take_turns(rows, programs)
    deadline += SECONDS_FOR_SUSPECTS
    while (suspects := [row for row in rows if row.fault]) and time.monotonic() < deadline:
        take_turns(suspects, programs)
    print(table([row.cells() for row in rows]))
    print(f"{len(suspects)} of {len(rows)} rows fail against {commit}; the limit is {SLOWEST}.")
    return not suspects
