"""Builds the Rust programs and talks to them; `protocol.rs` describes the conversation."""

from __future__ import annotations

import functools
import os
import subprocess
from collections.abc import Callable
from pathlib import Path

HERE = Path(__file__).resolve().parent
TARGET = HERE / "target"


def cargo(workspace: Path, *arguments: str, flags: str = "") -> None:
    # The caller's own flags and target directory must not reach a contestant.
    environment = os.environ | {"RUSTFLAGS": flags, "CARGO_TARGET_DIR": str(workspace / "target")}
    subprocess.run(["cargo", *arguments], cwd=workspace, env=environment, check=True)


def build_ours(workspace: Path = HERE) -> Path:
    # The library of another commit may have other dependencies than the lock file.
    cargo(workspace, "build", "--release", "-p", "ours", *(["--locked"] * (workspace == HERE)))
    return workspace / "target" / "release" / "ours"


def build_rival(name: str, *options: str) -> Path:
    command = ["rustc", "--locked", "--profile", "tuned", "-p", "rivals", "--bin", name]
    cargo(HERE, *command, "--", *options, flags="-C target-cpu=native")
    return TARGET / "tuned" / name


BUILDS: dict[str, Callable[[], Path]] = {
    "ffcfe": build_ours,
    "Runge–Kutta": functools.partial(build_rival, "runge_kutta"),
    # Packing a few coordinates into a vector puts shuffles on a stage's critical path. Loops over
    # chains and ensembles are still vectorised.
    "splitting": functools.partial(build_rival, "splitting", "-Cno-vectorize-slp"),
}


class Server:
    def __init__(self, program: Path) -> None:
        self.process = subprocess.Popen(
            [program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def ask(self, *words: object) -> list[str]:
        assert self.process.stdin and self.process.stdout
        print(*words, sep="\t", file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline()
        if not answer:
            raise SystemExit(f"{self.process.args!s} stopped at the request {words[:6]}")
        return [word for word in answer.rstrip("\n").split("\t") if word]

    def close(self) -> None:
        self.process.communicate()


@functools.cache
def server(name: str) -> Server:
    return Server(BUILDS[name]())
