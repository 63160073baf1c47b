"""Every solver as series of trials, from coarse to fine."""

from __future__ import annotations

import functools
import itertools
import math
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import heyoka as hy
import numpy as np
from problems import Array, Problem

HERE = Path(__file__).parent
# The least time and the last state, or None if the solver failed.
Outcome = tuple[float, Array] | None


@dataclass(frozen=True)
class Trial:
    solver: str
    settings: str
    # Repeats the run for about that many seconds.
    run: Callable[[float], Outcome]
    # A faster form of the same run, too slow to prepare for every trial.
    finalist: Callable[[], Trial] | None = None
    # The same settings for another of the server's problems, from other states.
    elsewhere: Callable[[str, Array], Trial] | None = None


class Server:
    """One of the Rust programs; `protocol.rs` describes the conversation."""

    def __init__(self, program: str) -> None:
        self.process = subprocess.Popen(
            [HERE / "target" / program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def ask(self, *words: object) -> list[str]:
        assert self.process.stdin and self.process.stdout
        print(*words, sep="\t", file=self.process.stdin, flush=True)
        return self.process.stdout.readline().rstrip("\n").split("\t")

    def trial(
        self, name: str, variant: str, y0: Array, end: float, steps: int, tolerance: float
    ) -> Trial:
        def run(budget: float) -> Outcome:
            answer = self.ask("run", name, variant, end, steps, tolerance, budget, *y0.ravel())
            if answer == ["failed"]:
                return None
            return float(answer[0]), np.array(answer[1:], float).reshape(y0.shape)

        solver, settings = variant.split(": ")
        settings += f", h = {end / steps:.3g}" if steps else ""
        settings += f", tolerance {tolerance:.0e}" if tolerance else ""

        def elsewhere(name: str, y0: Array) -> Trial:
            return self.trial(name, variant, y0, end, steps, tolerance)

        return Trial(solver, settings, run, elsewhere=elsewhere)


def step_counts(problem: Problem, longest: float) -> list[int]:
    """From ν = `longest` down, 6% apart."""
    least = problem.end * problem.omega / longest
    return [math.ceil(least * 1.06**k) for k in range(70)]


def our_series(server: Server, problem: Problem, name: str, y0: Array) -> Iterator[list[Trial]]:
    longest = 16 if problem.omega > 2 else 6
    for variant in server.ask("list", name):
        for tolerance in (0.0, *(10.0**-k for k in range(15, 6, -1))):
            yield [
                server.trial(name, variant, y0, problem.end, steps, tolerance)
                for steps in step_counts(problem, longest)
            ]


def rival_series(server: Server, problem: Problem) -> Iterator[list[Trial]]:
    for variant in server.ask("list", problem.name):
        trial = functools.partial(server.trial, problem.name, variant, problem.y0, problem.end)
        if variant.startswith("DOP853"):
            yield [trial(0, 10 ** (-k / 4)) for k in range(16, 62)]
        else:
            yield [trial(steps, 0.0) for steps in step_counts(problem, 3)]


def equations(problem: Problem) -> list[tuple[Any, Any]]:
    n = len(problem.y0) // 2
    y = hy.make_vars(*(f"y{i}" for i in range(2 * n)))
    return list(zip(y, [*y[n:], *problem.force(y[:n])], strict=True))


def truth(problem: Problem, y0: Array) -> Array:
    """The last states, by heyoka in quadruple precision."""
    states = y0.reshape(-1, len(problem.y0)).astype(hy.real128)
    integrator = hy.taylor_adaptive(
        equations(problem), states[0], fp_type=hy.real128, tol=hy.real128(1e-24), compact_mode=True
    )
    for state in states:
        integrator.time, integrator.state[:] = hy.real128(0), state
        integrator.propagate_until(hy.real128(problem.end))
        state[:] = integrator.state
    return states.astype(np.float64).reshape(y0.shape)


def heyoka_trial(problem: Problem, y0: Array, order: int, batch: int, **options: bool) -> Trial:
    """Compiling is left out of the time, and so is setting the state."""
    # heyoka takes its order from the tolerance, and its step size from the order alone.
    tolerance = math.exp(3 - 2 * order)
    starts = y0.reshape(-1, batch, len(problem.y0)).transpose(0, 2, 1) if batch else y0[None]

    @functools.cache
    def compiled() -> Any:
        make = hy.taylor_adaptive_batch if batch else hy.taylor_adaptive
        return make(equations(problem), starts[0].copy(), tol=tolerance, fast_math=True, **options)

    def once(integrator: Any) -> tuple[float, Array]:
        seconds, ends = 0.0, starts.copy()
        for state in ends:
            integrator.state[:] = state
            if batch:
                integrator.set_time(0.0)
            else:
                integrator.time = 0.0
            begun = time.perf_counter()
            integrator.propagate_until(problem.end)
            seconds += time.perf_counter() - begun
            state[:] = integrator.state
        return seconds, ends.transpose(0, 2, 1).reshape(y0.shape) if batch else ends[0]

    def run(budget: float) -> Outcome:
        integrator, deadline = compiled(), time.perf_counter() + budget
        best = once(integrator)
        while time.perf_counter() < deadline:
            best = min(best, once(integrator), key=lambda outcome: outcome[0])
        return best

    chosen = [f"order {order}", *([f"batch {batch}"] if batch else [])]
    chosen += [option for option, is_on in options.items() if is_on]
    unrolled = functools.partial(heyoka_trial, problem, y0, order, batch, slp_vectorize=False)
    is_compact = options.get("compact_mode")
    return Trial(
        "heyoka", ", ".join(chosen), run, functools.cache(unrolled) if is_compact else None
    )


def heyoka_series(problem: Problem, y0: Array) -> Iterator[list[Trial]]:
    batches = (4, 8) if y0.ndim > 1 else (0,)
    is_large = len(problem.y0) > 100
    for batch, slp in itertools.product(batches, (False,) if is_large else (False, True)):
        yield [
            heyoka_trial(problem, y0, order, batch, slp_vectorize=slp, compact_mode=is_large)
            for order in range(5, 24)
        ]
