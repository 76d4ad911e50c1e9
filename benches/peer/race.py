"""Races levymc against NumPy pricers, in CPU seconds on one thread.

Usage: python benches/peer/race.py target/release/levymc [NAME...]      Needs numpy and scipy.

The peer's time is the better of plain Monte Carlo and scrambled Sobol points, without Python's imports.
levymc's is the whole process. A * marks a time scaled up from a shorter run as RMSE^-2.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
from laws import BARRIER, RATE, SPOT, STRIKE
from pricers import Dated, Sticks, monte_carlo, sobol

CAP = 6.0
NIG = {"type": "nig", "alpha": 15, "beta": -5, "delta": 0.5}
VG = {"type": "variance-gamma", "sigma": 0.12, "nu": 0.2, "theta": -0.14}
ACTIVE = {"type": "cgmy", "c": 0.05, "g": 5, "m": 10, "y": 1.5}
CALM = {"type": "cgmy", "c": 1, "g": 5, "m": 5, "y": 0.5}
BROWNIAN = {"type": "brownian", "sigma": 0.2}
CALL = {"option": "call", "strike": STRIKE}
BARRIER_CALL = {"type": "barrier", "knock": "out", "lower": BARRIER, **CALL}


def option(model: dict, functional: dict) -> dict:
    return {"model": model, "market": {"spot": SPOT, "rate": RATE}, "functional": functional}


def asian(model: dict, dates: int) -> dict:
    return option(model, {"type": "asian", "monitoring": dates, **CALL})


RACES = {
    "european-cgmy": (Dated, option(CALM, {"type": "european", **CALL}), 3e-5),
    "asian-12-nig": (Dated, asian(NIG, 12), 1e-4),
    "asian-12-cgmy": (Dated, asian(CALM, 12), 5e-4),
    "asian-52-brownian": (Dated, asian(BROWNIAN, 52), 3e-5),
    "asian-252-vg": (Dated, asian(VG, 252), 3e-4),
    "asian-252-cgmy": (Dated, asian(ACTIVE, 252), 1e-3),
    "barrier-52-nig": (Dated, option(NIG, {**BARRIER_CALL, "monitoring": 52}), 2e-3),
    "barrier-52-cgmy": (Dated, option(CALM, {**BARRIER_CALL, "monitoring": 52}), 5e-3),
    "continuous-lookback": (Sticks, option(ACTIVE, {"type": "lookback", "option": "put"}), 2e-3),
    "continuous-barrier": (Sticks, option(ACTIVE, BARRIER_CALL), 5e-3),
    "supremum": (Sticks, {"model": {**ACTIVE, "g": 1, "m": 1}, "functional": {"type": "supremum"}}, 3e-5),
}


def levymc(program: str, problem: dict, rmse: float, seed: int) -> dict:
    def spent() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump(problem, file)
        file.flush()
        for target in (rmse, 10 * rmse, 100 * rmse):
            start = spent()
            flags = f"--rmse {target} --seed {seed} --threads 1 --max-seconds {CAP} --json".split()
            run = json.loads(
                subprocess.run([program, "estimate", file.name, *flags], capture_output=True).stdout
            )
            if run["converged"]:
                seconds = (spent() - start) * (target / rmse) ** 2
                return {
                    "cpu": seconds,
                    "estimate": run["results"][0]["estimate"],
                    "se": target,
                    "extrapolated": target != rmse,
                }
    sys.exit(f"levymc did not converge on {problem}")


def middle(runs: list[dict]) -> dict:
    return sorted(runs, key=lambda run: run["cpu"])[len(runs) // 2]


if __name__ == "__main__":
    gains, wrong = {}, []
    for name, (sampler, problem, rmse) in RACES.items():
        if sys.argv[2:] and name not in sys.argv[2:]:
            continue
        turns = [
            (
                levymc(sys.argv[1], problem, rmse, seed),
                monte_carlo(sampler, problem, rmse, seed, 2),
                sobol(sampler, problem, rmse, seed, CAP),
            )
            for seed in (1, 2, 3)
        ]
        ours, *peers = map(middle, zip(*turns, strict=False))
        peer = min(peers, key=lambda run: run["cpu"])
        gains[name] = peer["cpu"] / ours["cpu"]
        if abs(ours["estimate"] - peer["estimate"]) > 5 * (ours["se"] ** 2 + peer["se"] ** 2) ** 0.5:
            wrong.append(name)
        times = [
            f"{run['cpu']:9.3f} s{'*' if run['extrapolated'] else ' '} {run['estimate']:.6f}"
            for run in (ours, peer)
        ]
        print(f"{name:20} {rmse:.0e}  levymc {times[0]}  peer {times[1]}  gain {gains[name]:.3g}", flush=True)
    mean, least = statistics.geometric_mean(gains.values()), min(gains, key=gains.get)
    print(
        f"gain over NumPy: geometric mean {mean:.3g}, least {gains[least]:.3g} ({least}); "
        f"prices that disagree: {wrong}"
    )
