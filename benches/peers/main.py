"""Searches each solver's best settings, records the winners in results.csv, and writes summary
tables and plots."""

from __future__ import annotations

import argparse
import subprocess
from pathlib import Path

import results
from compare import ensemble, repeat, single_trajectories
from drift import drift
from guard import against, build_at
from lyapunov import chaos_map, exponents
from plots import against_frequency, work_precision
from problems import BY_FREQUENCY, ENSEMBLES, SINGLES
from servers import BUILDS, TARGET, server
from solvers import EARLIER
from steps import local_errors
from tables import summary

CASES = [case.name for case in SINGLES + ENSEMBLES]
PARTS = [*CASES, "steps", "drift", "lyapunov"]


def full(parts: list[str], record: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    found, searched = single_trajectories([case for case in SINGLES if case.name in parts])
    for case in ENSEMBLES:
        if case.name in parts:
            found |= ensemble(case)
    tables = []
    if found:
        results.write(found, record)
        print(f"The winning runs are in {record}")
        tables.append(summary(found))
    if searched:
        work_precision(searched, found, out / "work_precision.svg")
    if all(problem.name in parts for problem in BY_FREQUENCY):
        tables.append(against_frequency(searched, out))
    if "steps" in parts:
        tables.append(local_errors())
    if "drift" in parts:
        tables.append(drift(out))
    if "lyapunov" in parts:
        tables.append(chaos_map() if EARLIER in BUILDS else exponents())
    (out / "summary.md").write_text("\n".join(tables), encoding="utf-8")
    print("", *tables, f"Tables and plots are in {out}", sep="\n")


def quick(recorded: results.Results) -> bool:
    found, misses = repeat(recorded)
    print(summary(found))
    print("These are recorded settings, timed again without a search.")
    print("heyoka is left out on the large problems, where it takes minutes to compile.")
    print("\n".join(misses) or "Every run still reaches its error.")
    return not misses


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benches/peers/run", description=__doc__)
    parser.add_argument("--out", type=Path, default=TARGET / "results", help="for tables and plots")
    parser.add_argument(
        "--settings",
        type=Path,
        metavar="CSV",
        help="the record that --quick and --against read, instead of results.csv",
    )
    parser.add_argument(
        "--since",
        metavar="COMMIT",
        help="compete with the library of COMMIT, in place of the peers; goes with --only too",
    )
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--only",
        nargs="+",
        choices=PARTS,
        metavar="PART",
        help=f"run some parts, and record them under --out: {', '.join(PARTS)}",
    )
    mode.add_argument("--quick", action="store_true", help="time and check the recorded winners")
    mode.add_argument(
        "--against",
        metavar="COMMIT",
        help="fail if a recorded run of ours takes over 3%% more instructions than at COMMIT",
    )
    arguments = parser.parse_args()
    if arguments.settings and not arguments.quick and arguments.against is None:
        parser.error("--settings needs --quick or --against")
    if arguments.since is not None and (arguments.quick or arguments.against is not None):
        parser.error("--since makes a search, so it goes with neither --quick nor --against")
    return arguments


def main() -> bool:
    arguments = parse()
    if arguments.against is not None:
        return against(arguments.against, results.read(arguments.settings or results.RECORD))
    if arguments.quick:
        return quick(results.read(arguments.settings or results.RECORD))
    parts = arguments.only or PARTS
    if arguments.since is not None:
        BUILDS[EARLIER] = lambda: build_at(arguments.since)
        parts = arguments.only or [*CASES, "lyapunov"]
    # A build that fails should do so before the search.
    for name in BUILDS:
        server(name)
    # Only a whole run against the peers replaces the record.
    record = results.RECORD if parts is PARTS else arguments.out / results.RECORD.name
    full(parts, record, arguments.out)
    return True


if __name__ == "__main__":
    try:
        raise SystemExit(0 if main() else 1)
    except subprocess.CalledProcessError as error:
        raise SystemExit(str(error)) from error
