"""Runs each side of each job in a process of its own, and prints a Markdown table.

A job is a module in ``jobs/`` with ``TITLE``, ``TARGET`` and ``ours(size, stopwatch)``. ``SIZES``
are two multiples of its usual size, ten times apart. With a ``PEER`` it also has
``peer(stopwatch)``, and ``agreement(ours, peer)``, which compares the arrays that the two return.
"""

from __future__ import annotations

import argparse
import importlib
import json
import math
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geoidkit.algorithms import Progress

JOBS = Path(__file__).with_name("jobs")
HEADER = (
    *("Job", "Time", "Memory", "Cancel", "Peer", "Ratio"),
    *("Target", "Agreement", "10 × the size"),
)


@dataclass
class Stopwatch:
    """Adds up the time spent inside ``with stopwatch():`` blocks.

    ``deaf`` is the longest time in them during which the job did not ask whether to cancel.
    """

    folder: Path
    seconds: float = 0.0
    scale: float = 1.0
    deaf: float = 0.0
    _asked: float = math.inf

    @contextmanager
    def __call__(self, scale: float = 1.0) -> Iterator[None]:
        """Time a block that does ``1/scale`` of the job."""
        start = self._asked = time.perf_counter()
        yield
        self.is_cancelled()
        self._asked = math.inf
        self.seconds += (time.perf_counter() - start) * scale
        self.scale = max(self.scale, scale)

    def is_cancelled(self) -> bool:
        """Stands in for the user, who never cancels."""
        if threading.current_thread() is threading.main_thread() and self._asked < math.inf:
            now = time.perf_counter()
            self.deaf, self._asked = max(self.deaf, now - self._asked), now
        return False


@dataclass(frozen=True)
class Measurement:
    """What one process reported. ``gigabytes`` is its peak, the making of the input included."""

    seconds: float
    gigabytes: float
    scale: float
    deaf: float
    answer: np.ndarray


def run_side(name: str, side: str, folder: Path) -> None:
    """In the child process: run the peer, or ours at a size, and leave the results in a folder."""
    job, stopwatch = importlib.import_module(f"jobs.{name}"), Stopwatch(folder)
    Progress.is_cancelled = stopwatch.is_cancelled
    answer = job.peer(stopwatch) if side == "peer" else job.ours(json.loads(side), stopwatch)
    # Not getrusage, whose peak starts at the parent's.
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    np.savez(
        folder / "measured.npz", answer, [stopwatch.seconds, peak, stopwatch.scale, stopwatch.deaf]
    )


def measure(name: str, side: object, folder: Path) -> Measurement:
    """Run one side in a fresh process."""
    command = [sys.executable, __file__, name, "--side", str(side), "--folder", str(folder)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    with np.load(folder / "measured.npz") as stored:
        return Measurement(*stored["arr_1"], stored["arr_0"])


def table_row(name: str, *, usual_size: bool) -> list[str]:
    """Measure a job."""
    job = importlib.import_module(f"jobs.{name}")
    small, large = getattr(job, "SIZES", (1, 10))
    with tempfile.TemporaryDirectory() as scratch:
        sizes = [1] if usual_size else [small, large]
        ours = {size: measure(name, size, Path(scratch)) for size in sizes}
        peer = measure(name, "peer", Path(scratch)) if hasattr(job, "PEER") else None
    beside = ratio = agreement = growth = ""
    if peer is not None:
        part = f", from 1/{peer.scale:.3g} of the job" if peer.scale > 1 else ""
        beside = f"{job.PEER}: {figure(peer.seconds)} s{part}; {peer.gigabytes:.2f} GB"
        ratio = f"{figure(peer.seconds / ours[1].seconds)} ×"
        agreement = job.agreement(ours[1].answer, peer.answer)
    if not usual_size:
        growth = f"{ours[large].seconds / ours[small].seconds:.1f} × the time"
        growth += f", {ours[large].gigabytes:.2f} GB" if small == 1 else " of a tenth"
    usual = f"{figure(ours[1].seconds)} s", f"{ours[1].gigabytes:.2f} GB", f"{ours[1].deaf:.1f} s"
    return [job.TITLE, *usual, beside, ratio, job.TARGET, agreement, growth]


def figure(value: float) -> str:
    """Two significant digits, and no exponent."""
    return np.format_float_positional(value, 2, unique=False, fractional=False, trim="-")


def main() -> None:
    """Measure the jobs that the command line names, or all of them."""
    names = sorted(path.stem for path in JOBS.glob("[!_]*.py"))
    parser = argparse.ArgumentParser(description="Measure geoidkit beside its peers.")
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(names)}")
    parser.add_argument("--usual-size", action="store_true", help="skip the tenfold size")
    parser.add_argument("--side", help=argparse.SUPPRESS)
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.side:
        run_side(arguments.jobs[0], arguments.side, arguments.folder)
        return
    if not Path(os.environ.get("GEOIDKIT_TEST_DATA", "?")).is_dir():
        parser.error("set GEOIDKIT_TEST_DATA to the folder of reference data")
    print(f"| {' | '.join(HEADER)} |\n{'|---' * len(HEADER)}|")
    for name in arguments.jobs or names:
        print(f"| {' | '.join(table_row(name, usual_size=arguments.usual_size))} |", flush=True)


if __name__ == "__main__":
    main()
