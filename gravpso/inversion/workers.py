"""Spreads blocks of work over threads, an executor or a Dask cluster, with a progress bar."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from gravpso._base import InputError
from gravpso._checks import whole
from gravpso._core import threads

Shared = TypeVar("Shared")
Outcome = TypeVar("Outcome")

# Enough blocks to keep the workers level, and few enough that each is large.
MOST_BLOCKS = 32


def checked_workers(workers: Any) -> Any:
    if workers is None or hasattr(workers, "submit"):
        return workers
    if isinstance(workers, float | str):
        raise InputError(f"workers must be a thread count or an executor, not {workers!r}")
    return whole("workers", workers)


def thread_count(workers: Any) -> int | None:
    return workers if isinstance(workers, int) else None


@contextmanager
def progress_bar(shown: bool, total: int | None, unit: str) -> Iterator[Callable[[int], object]]:
    """Gives the function that advances a bar on standard error."""
    if not shown:
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=unit, leave=False) as bar:
        yield bar.update


def _same(shared: Shared) -> Shared:
    return shared


def in_blocks(
    task: Callable[[Shared, slice], Outcome],
    shared: Shared,
    count: int,
    workers: Any,
    advance: Callable[[int], object],
    *,
    brief: bool = False,
) -> list[Outcome]:
    """`task(shared, block)` for consecutive blocks of range(count); the tasks must be pure."""
    blocks = threads.blocks(count, -(-count // MOST_BLOCKS))

    def done(block: slice) -> None:
        advance(block.stop - block.start)

    if not hasattr(workers, "submit"):
        return threads.spread(lambda b: task(shared, b), blocks, workers, brief=brief, done=done)
    return _submitted(task, shared, blocks, workers, done)


def _submitted(
    task: Callable[[Shared, slice], Outcome],
    shared: Shared,
    blocks: Sequence[slice],
    executor: Any,
    done: Callable[[slice], None],
) -> list[Outcome]:
    client = getattr(executor, "_client", executor)
    options = {}
    if hasattr(client, "scatter"):
        # As a task, the data go to the scheduler once; scattered, they would die with a worker.
        executor, options = client, {"pure": False}
        shared = client.submit(_same, shared, **options)
    futures = [executor.submit(task, shared, block, **options) for block in blocks]
    outcomes = []
    try:
        for future, block in zip(futures, blocks, strict=True):
            outcomes.append(future.result())
            done(block)
    finally:
        for future in futures[len(outcomes) :]:
            future.cancel()
    return outcomes
