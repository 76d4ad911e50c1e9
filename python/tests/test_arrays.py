"""Sampled paths, coupled paths, and reordering the caller's increments."""

import math
import re

import numpy as np
import pytest
from common import CGMY, assert_mean

import levymc

PROBLEM = {"model": CGMY}


def test_paths_have_the_models_moments():
    gamma = {"horizon": 2, "model": {"type": "gamma", "shape": 3, "rate": 2, "drift": 0}}
    paths = levymc.sample_paths(gamma, paths=4000, steps=4, seed=1)
    assert (paths.shape, paths.dtype) == ((4000, 5), np.float64)
    assert np.all(paths[:, 0] == 0)
    for column, time in [(1, 0.5), (4, 2.0)]:
        assert_mean(paths[:, column], 1.5 * time)
        assert_mean((paths[:, column] - 1.5 * time) ** 2, 0.75 * time)


def test_a_seed_fixes_the_paths():
    first, again, other = (levymc.sample_paths(PROBLEM, paths=3, steps=8, seed=seed) for seed in (1, 1, None))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_coupled_paths_are_those_that_couple_measures():
    levy, brownian = levymc.sample_coupled_paths(PROBLEM, paths=1000, steps=64, k="8x4", seed=1)
    study = levymc.couple(PROBLEM, paths=1000, grid=64, k="8x4", seed=1)
    assert levy.shape == brownian.shape == (1000, 65)
    distances = np.abs(levy - brownian).max(axis=1)
    assert math.sqrt(np.mean(distances**2)) == pytest.approx(study.rows[0].rms_distance)
    assert_mean(brownian[:, 16] * brownian[:, 48], 0.25)


def test_reordering_follows_the_ranks_and_the_end():
    increments = np.random.default_rng(1).laplace(size=(16, 3)).T
    coupled = levymc.reorder(increments, end=[0.5, -1, 2], seed=1)
    assert np.array_equal(coupled.argsort(), increments.argsort())
    assert coupled.sum(axis=1) == pytest.approx([0.5, -1, 2])
    assert np.array_equal(levymc.reorder(increments[0], end=0.5, seed=1), coupled[0])


@pytest.mark.parametrize("k", [None, 4, (4, 2)])
def test_reordering_tied_increments_gives_a_brownian_motion(k):
    increments = (np.random.default_rng(1).poisson(1, size=(5000, 16)) - 1) / 4
    brownian = levymc.reorder(increments, k, seed=1).cumsum(axis=1)
    assert_mean(brownian[:, 0], 0)
    assert_mean(brownian[:, 3] * brownian[:, 11], 0.25)
    assert_mean(brownian[:, -1] ** 4, 3)
    assert np.corrcoef(brownian[:, -1], increments.sum(axis=1))[0, 1] > 0.98


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: levymc.sample_paths(PROBLEM, paths=-1, steps=4), "paths = -1"),
        (lambda: levymc.sample_paths(PROBLEM, paths=1e12, steps=4), "paths = 1000000000000"),
        (lambda: levymc.sample_paths(PROBLEM, paths=1, steps=4, cutoff=0), "cutoff = 0"),
        (lambda: levymc.sample_coupled_paths(PROBLEM, paths=1, steps=6, k=4), "k = 4"),
        (lambda: levymc.sample_coupled_paths(PROBLEM, paths=1e6, steps=4096), "paths = 1000000"),
        (lambda: levymc.reorder([]), "shape (0,)"),
        (lambda: levymc.reorder(["a"]), "real numbers"),
        (lambda: levymc.reorder([[1, 2], [3]]), "real numbers"),
        (lambda: levymc.reorder([1, math.nan]), "increments[1] = nan"),
        (lambda: levymc.reorder([1, 2, 3], 2), "must divide"),
        (lambda: levymc.reorder([1, 2], 0), "k = 0"),
        (lambda: levymc.reorder([[1, 2], [3, 4]], end=0), "one value for each"),
        (lambda: levymc.reorder([1, 2], end=math.inf), "end = inf"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        call()
