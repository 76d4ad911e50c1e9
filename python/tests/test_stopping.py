"""Progress, Ctrl-C and checkpoints."""

import itertools
import shutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from common import CGMY, SUPREMUM, SUPREMUM_VALUE, assert_near, numbers

import levymc

# A target that no test could wait for.
ENDLESS = 1e-7


def press_ctrl_c(_=None):
    signal.raise_signal(signal.SIGINT)


@pytest.fixture(autouse=True)
def default_handler():
    """A job in a shell's background starts with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_ctrl_c_leaves_the_result_so_far():
    with pytest.raises(levymc.Interrupted) as caught:
        levymc.estimate(SUPREMUM, ENDLESS, seed=1, progress=lambda now: now.rmse < 0.01 and press_ctrl_c())
    result = caught.value.result
    assert (result.converged, result.stop) == (False, "interrupted")
    assert_near(result, SUPREMUM_VALUE)


def test_ctrl_c_inside_a_functional_leaves_it_too():
    calls = itertools.count()

    def size(paths):
        if next(calls) == 100:
            press_ctrl_c()
        return np.abs(paths.end)

    with pytest.raises(levymc.Interrupted) as caught:
        levymc.estimate({"model": CGMY, "functional": levymc.Functional(size)}, ENDLESS, seed=1, threads=1)
    assert caught.value.result.cost > 0


@pytest.mark.parametrize(
    "job",
    [
        lambda **options: levymc.levels(SUPREMUM, 1e12, **options),
        lambda **options: levymc.compare(SUPREMUM, [ENDLESS] * 1000, **options),
        lambda **options: levymc.couple(SUPREMUM, paths=1e7, k=64, **options),
        lambda **options: levymc.model_risk(
            [1, 2], claims_per_year=100, horizon=1, loading=0.1, capital=10, **options
        ),
    ],
)
def test_every_job_stops(job):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(levymc.Interrupted) as caught:
        job(seed=1, progress=interrupt)
    assert caught.value.result.seed == 1
    assert str(caught.value.result)
    assert caught.value.result.to_html()


def test_other_threads_run_meanwhile():
    started, stop = threading.Event(), threading.Event()

    def watch(_):
        started.set()
        if stop.is_set():
            raise TimeoutError

    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(levymc.estimate, SUPREMUM, ENDLESS, progress=watch)
        assert started.wait(60)
        stop.set()
        assert isinstance(run.exception(), TimeoutError)


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), (None, False)])
def test_the_progress_line_goes_to_standard_error(capsys, monkeypatch, progress, shown):
    monkeypatch.setattr(levymc._progress, "_FIRST_AFTER_SECONDS", 0)
    levymc.estimate(SUPREMUM, ENDLESS, seed=1, max_seconds=0.2, progress=progress)
    out, err = capsys.readouterr()
    assert (out, "%" in err) == ("", shown)


def test_a_resumed_run_ends_with_the_same_bits(tmp_path):
    options = {"rmse": 5e-5, "seed": 1}
    with pytest.raises(levymc.Interrupted):
        levymc.estimate(SUPREMUM, checkpoint=tmp_path / "run", progress=press_ctrl_c, **options)
    resumed = levymc.estimate(SUPREMUM, checkpoint=tmp_path / "run", **options)
    assert numbers(resumed) == numbers(levymc.estimate(SUPREMUM, **options))


def test_a_result_that_cannot_be_saved_is_kept(tmp_path):
    folder = tmp_path / "folder"
    folder.mkdir()

    def remove_folder(_):
        shutil.rmtree(folder, ignore_errors=True)

    with pytest.raises(levymc.CheckpointError, match="not saved") as caught:
        levymc.estimate(SUPREMUM, 5e-5, seed=1, checkpoint=folder / "run", progress=remove_folder)
    assert caught.value.result.converged
    assert_near(caught.value.result, SUPREMUM_VALUE)
