"""Problems with known answers, and ways to compare results."""

import json
import math
from pathlib import Path
from statistics import NormalDist

import numpy as np

import levymc

ROOT = Path(__file__).resolve().parents[2]
SUPREMUM_FILE = ROOT / "examples/problems/supremum.toml"
CLAIMS_FILE = ROOT / "examples/claims.csv"

CGMY = {"type": "cgmy", "c": 0.05, "g": 1.0, "m": 1.0, "y": 1.5}
SUPREMUM = {"model": CGMY, "functional": {"type": "supremum"}}
# By Spitzer's identity and Fourier inversion, as is the lookback put's price.
SUPREMUM_VALUE = 0.271802329

SKEWED_MARKET = {
    "model": {"type": "cgmy", "c": 0.05, "g": 5, "m": 10, "y": 1.5},
    "market": {"spot": 100, "rate": 0.05, "dividend": 0.02},
}
LOOKBACK_PUT_VALUE = 18.6343963

BROWNIAN = {"type": "brownian", "sigma": 1.0}
normal_cdf = NormalDist().cdf


def black_scholes_call(strike, maturity, rate=0.05):
    """With a spot of 100 and a volatility of 0.2."""
    deviation, discounted = 0.2 * math.sqrt(maturity), strike * math.exp(-rate * maturity)
    d1 = math.log(100 / discounted) / deviation + deviation / 2
    return 100 * normal_cdf(d1) - discounted * normal_cdf(d1 - deviation)


def lookback_put(paths):
    return math.exp(-0.05) * 100 * (np.exp(paths.supremum) - np.exp(paths.end))


PYTHON_LOOKBACK = SKEWED_MARKET | {"functional": levymc.Functional(lookback_put, needs=["supremum"])}
# For `auto` to give to fourier, coupled, increments and sticks, in this order.
MIXED = SKEWED_MARKET | {
    "functional": [
        {"type": "european", "option": "call", "strike": 100},
        {"type": "max-drawdown", "rmse": 1e-3},
        {"type": "asian", "option": "call", "strike": 100, "monitoring": 12, "rmse": 1e-3},
        PYTHON_LOOKBACK["functional"],
    ]
}


def assert_near(outcome, exact):
    assert abs(outcome.estimate - exact) <= 4 * outcome.rmse


def assert_mean(samples, exact):
    assert abs(np.mean(samples) - exact) <= 4 * np.std(samples) / math.sqrt(len(samples))


def numbers(result):
    """A result, or its JSON, without the times."""
    text = result if isinstance(result, str) else result.to_json()
    return json.loads(text, object_hook=lambda data: {key: data[key] for key in data if key != "seconds"})
