"""Prices a lookback put under CGMY twice on the same paths: built in, and as a NumPy payoff."""

import math

import numpy as np

import levymc
from levymc import functionals, models

market = levymc.Market(spot=100, rate=0.05, dividend=0.02)


def lookback_put(paths: levymc.Paths) -> np.ndarray:
    return math.exp(-market.rate) * market.spot * (np.exp(paths.supremum) - np.exp(paths.end))


problem = levymc.Problem(
    models.CGMY(c=0.05, g=5, m=10, y=1.5),
    [functionals.Lookback("put", name="built in"), levymc.Functional(lookback_put, needs=["supremum"])],
    market=market,
)
print(levymc.estimate(problem, rmse=0.01, seed=1))
print("The exact price is 18.6344.")
