"""What Python and Dask add to a run. Each ratio is of runs made in turn, with the same samples.

    cargo build --release && source python/environment.sh && maturin develop --release
    python benches/python_overhead.py

It needs two idle cores and about five minutes. `--scale 0.1` shortens every run to a tenth.
"""

import argparse
import math
import os
import statistics
import subprocess
import sys
import time
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster

import levymc
from levymc import functionals, models

ROOT = Path(__file__).resolve().parents[1]
PROBLEM = ROOT / "examples/problems/supremum.toml"
PROGRAM = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release/levymc"
# On one method, so that the runs of a ratio draw the same samples, in a time that grows as RMSE^-2.
COMMON = {"method": "coupled", "seed": 1, "threads": 2, "progress": False}


class Recording(Executor):
    """Keeps the seconds that each task spent sampling on its worker."""

    def __init__(self, inner):
        self.inner, self.seconds = inner, []

    def submit(self, function, *arguments):
        future = self.inner.submit(function, *arguments)
        future.add_done_callback(lambda done: self.seconds.append(done.result()[1]))
        return future


def target_for(problem, seconds, rmse):
    """The RMSE that takes about this long on two threads, starting from one that is quick."""
    while (taken := levymc.estimate(problem, rmse, **COMMON).seconds) < seconds / 8:
        rmse /= 2
    return float(f"{rmse * math.sqrt(taken / seconds):.2g}")


def in_turn(jobs, repeats):
    """The wall times of each job."""
    times = [[] for _ in jobs]
    for _ in range(repeats):
        for job, taken in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            taken.append(time.perf_counter() - start)
    return times


def show(label, value):
    print(f"  {label:<58}{value}", flush=True)


def show_ratio(label, times, baseline):
    ratios = [taken / base for taken, base in zip(times, baseline, strict=True)]
    show(label, f"{statistics.median(ratios):.3f} (from {min(ratios):.3f} to {max(ratios):.3f})")


def python_against_program(seconds):
    rmse = target_for(PROBLEM, seconds, 1e-3)
    command = [PROGRAM, "estimate", PROBLEM, f"--rmse={rmse}", "--method=coupled", "--seed=1", "--threads=2"]
    script = f"import levymc; levymc.estimate({str(PROBLEM)!r}, {rmse}, **{COMMON})"
    program, call, process = in_turn(
        [
            lambda: subprocess.run(command, check=True, capture_output=True),
            lambda: levymc.estimate(PROBLEM, rmse, **COMMON),
            lambda: subprocess.run([sys.executable, "-c", script], check=True),
        ],
        repeats=5,
    )
    print(f"docs/python.md (RMSE {rmse})")
    show("The program, seconds", f"{statistics.median(program):.2f}")
    show_ratio("levymc.estimate over the program", call, program)
    show_ratio("The same with starting Python and importing", process, program)


def python_payoff_against_built_in(seconds):
    def lookback_put(paths):
        return math.exp(-0.05) * 100 * (np.exp(paths.supremum) - np.exp(paths.end))

    built_in, python = (
        levymc.Problem(models.CGMY(0.05, 5, 10, 1.5), functional, market=levymc.Market(100, 0.05))
        for functional in (functionals.Lookback("put"), levymc.Functional(lookback_put, needs="supremum"))
    )
    rmse = target_for(built_in, seconds, 0.05)
    baseline, times = in_turn(
        [lambda: levymc.estimate(built_in, rmse, **COMMON), lambda: levymc.estimate(python, rmse, **COMMON)],
        repeats=3,
    )
    show_ratio("A NumPy lookback payoff over the built-in one", times, baseline)


def dask_against_threads(seconds):
    rmse, results, own_seconds = target_for(PROBLEM, seconds, 1e-3), [], []
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        levymc.estimate(PROBLEM, 1e-2, executor=client.get_executor(), **COMMON)
        executor = Recording(client.get_executor())

        def on_dask():
            start = time.process_time()
            results.append(levymc.estimate(PROBLEM, rmse, executor=executor, **COMMON))
            own_seconds.append(time.process_time() - start)

        def on_threads():
            results.append(levymc.estimate(PROBLEM, rmse, **COMMON))

        threads, dask = in_turn([on_threads, on_dask], repeats=3)
    if len({result.estimate for result in results}) != 1:
        sys.exit("the threads and the cluster disagree")

    tasks, busy = len(executor.seconds), sum(executor.seconds)
    # The scheduler of a LocalCluster runs in this process, so its time is counted with the client's.
    coordination = sum(own_seconds) / tasks
    print(f"docs/clusters.md (RMSE {rmse})")
    show("Two threads, seconds", f"{statistics.median(threads):.1f}")
    show_ratio("Two one-thread Dask workers over two threads", dask, threads)
    show("Tasks in a run", f"{tasks / len(dask):.0f}")
    show("Mean task, ms", f"{1e3 * busy / tasks:.0f}")
    show("A worker's time between tasks, ms per task", f"{1e3 * (2 * sum(dask) - busy) / tasks:.1f}")
    show("Processor time of client and scheduler, ms per task", f"{1e3 * coordination:.1f}")
    show("Worker threads that they could keep busy (an estimate)", f"{busy / tasks / coordination:.0f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the length of every run")
    scale = parser.parse_args().scale
    python_against_program(6 * scale)
    python_payoff_against_built_in(2 * scale)
    dask_against_threads(30 * scale)


if __name__ == "__main__":
    main()
