"""heyoka: a contestant, and in extended precision the source of the true answers."""

from __future__ import annotations

import functools
import hashlib
import math
import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import heyoka as hy
import numpy as np
from problems import Array, Case, Problem
from servers import TARGET

T = TypeVar("T")
U = TypeVar("U")
COMPACT = "compact_mode"
SLP = "slp_vectorize"
# Without it, LLVM may prefer vectors of half the length. It does nothing without AVX-512.
WIDE = "force_avx512"
TRUTHS = TARGET / "truths"

hy.llvm_state.set_diskcache_path(TARGET / "heyoka")


def in_parallel(work: Callable[[T], U], items: Iterable[T]) -> list[U]:
    """For what is not timed. heyoka releases the interpreter's lock as it compiles or runs."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(work, items))


def equations(problem: Problem) -> Any:
    y = hy.make_vars(*(f"y{i}" for i in range(problem.jacobian_of or len(problem.y0))))
    system = list(zip(y, problem.slope(y), strict=True))
    return hy.var_ode_sys(system, hy.var_args.vars) if problem.jacobian_of else system


@functools.cache
def true_end(problem: Problem, y0: tuple[float, ...]) -> Array:
    """Kept on disk, since some take minutes."""
    start, system = np.array(y0, np.longdouble), equations(problem)
    rates = getattr(system, "sys", system)
    path = TRUTHS / f"{hashlib.sha256(repr((rates, problem.end, y0)).encode()).hexdigest()}.npy"
    if not path.exists():
        integrator = hy.taylor_adaptive(
            system, start, fp_type=np.longdouble, compact_mode=problem.is_large
        )
        integrator.propagate_until(np.longdouble(problem.end))
        TRUTHS.mkdir(parents=True, exist_ok=True)
        np.save(path, integrator.state.astype(np.float64))
    return np.asarray(np.load(path))


@functools.cache
def truth(case: Case) -> Array:
    return np.array([true_end(case.problem, tuple(y0)) for y0 in case.y0])


def solve_truths(cases: Iterable[Case]) -> None:
    """Fills the cache of `truth` on all cores."""
    starts = dict.fromkeys(
        (case.problem, tuple(y0)) for case in cases if not case.problem.is_huge for y0 in case.y0
    )
    in_parallel(lambda start: true_end(*start), starts)


def methods(case: Case) -> list[list[str]]:
    """For each choice of options, the orders from low to high."""
    batches = [[]] if case.orbits == 1 else [[f"batch {size}"] for size in (4, 8, 16)]
    # Unrolled, a large problem takes too long to compile at every order.
    form = [COMPACT] if case.problem.is_large else []
    return [
        [", ".join([f"order {order}", *batch, *form, *option]) for order in range(5, 24)]
        for batch in batches
        for option in ([], [SLP], [WIDE] if batch else [SLP, WIDE])
    ]


def form(method: str) -> str:
    """Its options, without the order."""
    return method.partition(",")[2]


def unrolled(compact: str) -> list[str]:
    """The same order without compact mode, with each choice of options."""
    order = compact.partition(",")[0]
    return [f"{order}, {SLP}", f"{order}, {SLP}, {WIDE}", order]


@functools.cache
def compiled(problem: Problem, method: str) -> Any:
    words = dict(word.partition(" ")[::2] for word in method.split(", "))
    # heyoka takes its order from the tolerance, and its step size from the order alone.
    tolerance = math.exp(3 - 2 * int(words.pop("order")))
    make, start = hy.taylor_adaptive, problem.y0
    if batch := int(words.pop("batch", 0)):
        make, start = hy.taylor_adaptive_batch, np.tile(start[:, None], batch)
    options = dict.fromkeys(words, True)
    return make(equations(problem), start, tol=tolerance, fast_math=True, **options)


def run(case: Case, method: str) -> tuple[float, Array]:
    """Compiling is left out of the time, and so is setting the state."""
    integrator = compiled(case.problem, method)
    seconds, ends = 0.0, case.y0.copy()
    for states in ends.reshape(-1, *integrator.state.T.shape):
        integrator.state[:] = states.T
        if states.ndim > 1:
            integrator.set_time(0.0)
        else:
            integrator.time = 0.0
        begun = time.perf_counter()
        integrator.propagate_until(case.problem.end)
        seconds += time.perf_counter() - begun
        states[:] = integrator.state.T
    return seconds, ends
