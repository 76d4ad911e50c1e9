"""The time of small problems from Python, and of a coefficient that is a NumPy function.

    source python/environment.sh && maturin develop --release
    python benches/python_small.py [FOLDER]

A FOLDER that holds another build's package `levymc` is raced in turn with this one.
"""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np

import levymc
from levymc import functionals, models

TURNS = 5


def european(spot: float, strikes: float | list[float]) -> list[float]:
    market = levymc.Market(spot, 0.05)
    problem = levymc.Problem(models.NIG(15, -5, 0.5), functionals.European("call", strikes), market=market)
    return [result.estimate for result in levymc.estimate(problem, 1e-6, progress=False).results]


def supremum(noise: str | Callable[..., np.ndarray], seed: int) -> None:
    state = levymc.State(0.0, drift="-y", noise={"z": noise})
    system = levymc.System({"z": models.CGMY(0.05, 1, 1, 1.5)}, states={"y": state})
    problem = levymc.Problem(system, functionals.Supremum())
    levymc.estimate(problem, 5e-4, seed=seed, threads=1, progress=False)


def seconds(job: Callable[[int], object], repeats: int) -> float:
    start = time.perf_counter()
    for repeat in range(repeats):
        job(repeat)
    return (time.perf_counter() - start) / repeats


def one_turn(seed: int) -> dict[str, float]:
    strikes = list(np.linspace(50, 150, 1000))
    return {
        "an NIG European, in a loop over spots": seconds(lambda step: european(90 + step / 10, 100), 200),
        "a thousand strikes, the same": seconds(lambda step: european(90 + step, strikes), 20),
        "E sup Y to 5e-4, with a formula": seconds(lambda _: supremum("1 + sin(y) / 2", seed), 1),
        "the same with a NumPy function": seconds(
            lambda _: supremum(lambda t, y: 1 + np.sin(y) / 2, seed), 1
        ),
    }


def in_a_process(folder: str, seed: int) -> dict[str, float]:
    command, environment = (
        [sys.executable, __file__, "--turn", str(seed)],
        os.environ | {"PYTHONPATH": folder},
    )
    return dict(json.loads(subprocess.run(command, env=environment, check=True, capture_output=True).stdout))


def main(arguments: list[str]) -> None:
    if arguments[:1] == ["--turn"]:
        print(json.dumps(one_turn(int(arguments[1]))))
        return
    turns = [[in_a_process(folder, seed) for folder in ["", *arguments]] for seed in range(1, TURNS + 1)]
    builds = list(zip(*turns, strict=True))
    for name in turns[0][0]:
        medians = [statistics.median(turn[name] for turn in build) for build in builds]
        print(f"| {name} |", *(f"{1e3 * median:,.2f} ms |" for median in medians))


if __name__ == "__main__":
    main(sys.argv[1:])
