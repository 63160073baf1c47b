"""Runs the comparisons, and writes their tables and plots."""

from __future__ import annotations

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
from compare import ensembles, single_trajectories
from drift import drift

PARTS = {"single": single_trajectories, "ensembles": lambda _: ensembles(), "drift": drift}


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/peers/run", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "target" / "results")
    parser.add_argument("--only", choices=PARTS, help="run one part")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "ffcfe"})
    for name in [arguments.only] if arguments.only else PARTS:
        tables = PARTS[name](arguments.out)
        (arguments.out / f"{name}.md").write_text(tables, encoding="utf-8")
        print(f"\n{tables}")
    print(f"Tables and plots are in {arguments.out}")


if __name__ == "__main__":
    main()
