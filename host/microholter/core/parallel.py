"""Runs one job for each input on all cores, with a progress bar. A bad input does not stop the others."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import TypeVar

from microholter.core.stopping import tidy_stop
from microholter.errors import HolterError

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_WORKERS = 16


def run_each(job: Callable[[Item], Result], items: Sequence[Item], label: str) -> list[Result | HolterError]:
    """Each item's result, or its expected failure, in order. The job, items and results must be picklable."""
    workers = min(len(items), _usable_cores(), _MOST_WORKERS)
    with _progress(label, len(items)) as advance:
        if workers > 1:
            return _in_processes(job, items, workers, advance)
        results = []
        for item in items:
            results.append(_attempt(job, item))
            advance()
        return results


def _in_processes(
    job: Callable[[Item], Result], items: Sequence[Item], workers: int, advance: Callable[[], None]
) -> list[Result | HolterError]:
    # Forking is unsafe beside the progress bar's thread. On Ctrl-C the workers end without a traceback each.
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _die_on_interrupt)
    try:
        futures = [pool.submit(_attempt, job, item) for item in items]
        for future in futures:
            future.add_done_callback(lambda _: advance())
        return [future.result() for future in futures]
    except KeyboardInterrupt:
        # A signal that was sent to this process alone would leave them at work.
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    except BrokenProcessPool as error:
        raise HolterError(
            "a worker process was killed, perhaps for lack of memory; give fewer inputs at once"
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def _die_on_interrupt() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def _attempt(job: Callable[[Item], Result], item: Item) -> Result | HolterError:
    try:
        with tidy_stop():
            return job(item)
    except HolterError as error:
        return error
    except OSError as error:
        return HolterError(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _progress(label: str, total: int) -> Iterator[Callable[[], None]]:
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = (label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total if total > 1 else None)
        yield lambda: bar.advance(task)
