"""Counts the instructions and the evaluations of our recorded runs, with the working tree's library
and with that of a commit. Times on a shared machine cannot show a few per cent."""

from __future__ import annotations

import filecmp
import os
import re
import shutil
import statistics
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from problems import FEW_ORBITS, Array
from results import Results
from servers import HERE, TARGET, build_ours
from solvers import OURS, Trial
from tables import table

ROOT = HERE.parent.parent
LARGEST_RATIO = 1.03
# An adaptive run's choices can be lucky, so it is also counted on nearby problems. Each has a factor
# for the frequency, if that is a param, and one for the momenta. The recorded problem comes first.
FAMILY = [(1.0, 1.0), (0.95, 0.999), (0.975, 0.998), (1.025, 0.997), (1.05, 0.996)]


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


def countable(program: Path) -> Path:
    """A copy that valgrind 3.19 can run. It lacks one encoding of `vmovq` between registers, so
    that becomes a `vmovaps`. They differ in lanes that only pad a vector; `count` checks this."""
    listing = subprocess.check_output(["objdump", "-dh", program], text=True)
    address, offset = re.findall(r"\.text +\w+ +(\w+) +\w+ +(\w+)", listing)[0]
    code = bytearray(program.read_bytes())
    for place in re.findall(r"^ *(\w+):\s+c5 79 d6 [c-f]. ", listing, re.MULTILINE):
        at = int(place, 16) - int(address, 16) + int(offset, 16)
        code[at : at + 3] = bytes.fromhex("c5 78 29")
    copy = Path(shutil.copy(program, program.with_name("countable")))
    copy.write_bytes(code)
    return copy


def under_valgrind(program: Path, frequency: float, request: str) -> tuple[int, int, list[str]]:
    """The instructions, the evaluations and the answer."""
    with tempfile.NamedTemporaryFile("r") as log:
        options = [
            "--cache-sim=no",
            f"--cachegrind-out-file={os.devnull}",
            f"--log-file={log.name}",
        ]
        done = subprocess.run(
            ["valgrind", "--tool=cachegrind", *options, program, str(frequency)],
            input=request,
            capture_output=True,
            text=True,
            check=True,
            # Idle threads would count their waiting.
            env=os.environ | {"RAYON_NUM_THREADS": "1"},
        )
        instructions = re.findall(r"I\s+refs:\s+([\d,]+)", log.read())[0]
    return int(instructions.replace(",", "")), int(done.stderr), done.stdout.split()


@dataclass(frozen=True)
class Count:
    instructions: int
    evaluations: int
    state: Array


def count(programs: tuple[Path, Path], trial: Trial) -> list[Count]:
    """For each problem of the trial's family, with a program and its countable copy."""
    program, copy = programs
    start_up = under_valgrind(copy, 1.0, "")[0]
    has_family = trial.steps == 0 and trial.case.orbits <= FEW_ORBITS
    half = (trial.case.problem.jacobian_of or len(trial.case.problem.y0)) // 2
    counts = []
    for frequency, momentum in FAMILY if has_family else FAMILY[:1]:
        y0 = trial.case.y0.astype(float)
        y0[:, half : 2 * half] *= momentum
        request = "\t".join(map(str, trial.request(0.0, y0)))
        instructions, evaluations, answer = under_valgrind(copy, frequency, request)
        native = subprocess.run(
            [program, str(frequency)], input=request, capture_output=True, text=True, check=True
        )
        if native.stdout.split()[1:] != answer[1:]:
            raise SystemExit(f"{trial.case.title} ends elsewhere under valgrind.")
        counts.append(Count(instructions - start_up, evaluations, trial.outcome(answer)[1]))
    return counts


@dataclass(frozen=True)
class Row:
    trial: Trial
    then: list[Count]
    now: list[Count]

    def ratios(self, name: str) -> list[float]:
        pairs = zip(self.then, self.now, strict=True)
        return [getattr(now, name) / getattr(then, name) for then, now in pairs]

    @property
    def fault(self) -> str:
        # Two runs within the target of the truth are within twice that of each other.
        problem = self.trial.case.problem
        gap = np.abs((self.now[0].state - self.then[0].state) / problem.units).max()
        if not gap <= 2 * problem.target:
            return "**fails or ends elsewhere**"
        is_slower = statistics.median(self.ratios("instructions")) > LARGEST_RATIO
        return "**slower**" if is_slower else ""

    def cells(self) -> dict[str, str]:
        instructions = self.ratios("instructions")
        evaluations = [count.evaluations for count in self.now]
        pairs = zip(self.then, self.now, strict=True)
        is_same = all(np.array_equal(then.state, now.state) for then, now in pairs)
        return {
            "problem": self.trial.case.title,
            "solver": self.trial.solver,
            "10⁶ instructions": f"{self.now[0].instructions / 1e6:.4g}",
            "now / then": f"{instructions[0]:.3f}",
            "family's median": f"{statistics.median(instructions):.3f} {self.fault}".strip(),
            "family's worst": f"{max(instructions):.3f}",
            "evaluations, median": f"{statistics.median(self.ratios('evaluations')):.3f}",
            "most / fewest": f"{max(evaluations) / min(evaluations):.2f}",
            "same bits": "yes" if is_same else "no",
        }


def against(commit: str, recorded: Results) -> bool:
    """Prints the ratios, and tells whether they all pass."""
    if not (shutil.which("valgrind") and shutil.which("objdump")):
        raise SystemExit("--against needs valgrind and objdump.")
    then, now = ((program, countable(program)) for program in (build_at(commit), build_ours()))
    trials = [run.trial for runs in recorded.values() for run in runs if run.trial.program == OURS]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        rows = list(pool.map(lambda run: Row(run, count(then, run), count(now, run)), trials))
    faults = sum(bool(row.fault) for row in rows)
    print(table([row.cells() for row in rows]))
    print(f"{faults} of {len(rows)} rows fail against {commit}; the limit is {LARGEST_RATIO}.")
    return not faults
