"""Progress, Ctrl-C and checkpoints."""

import math
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from common import CGMY, MIXED, SUPREMUM, SUPREMUM_VALUE, assert_near, numbers

import levymc

# A run that no test could wait for.
ENDLESS = {"rmse": 1e-7, "method": "coupled"}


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
        levymc.estimate(SUPREMUM, **ENDLESS, seed=1, progress=lambda now: now.rmse < 0.01 and press_ctrl_c())
    result = caught.value.result
    assert (result.converged, result.stop) == (False, "interrupted")
    assert_near(result, SUPREMUM_VALUE)


def test_ctrl_c_inside_a_functional_leaves_it_too():
    reports, pending = [], [press_ctrl_c]

    def size(paths):
        if pending and any(now.rmse > 0 for now in reports):
            pending.pop()()
        return np.abs(paths.at_dates).max(axis=1)

    problem = {"model": CGMY, "functional": levymc.Functional(size, dates=12)}
    with pytest.raises(levymc.Interrupted) as caught:
        levymc.estimate(problem, **ENDLESS, seed=1, threads=1, progress=reports.append)
    assert caught.value.result.cost > 0


@pytest.mark.parametrize(
    "job",
    [
        lambda **options: levymc.levels(SUPREMUM, 1e12, **options),
        lambda **options: levymc.compare(SUPREMUM, [ENDLESS["rmse"]] * 1000, **options),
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


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_other_signals_leave_the_result_and_their_status(name):
    script = f"""
import signal, levymc
signal.signal(signal.{name}, signal.SIG_DFL)
try:
    levymc.estimate({SUPREMUM}, **{ENDLESS}, progress=lambda _: signal.raise_signal(signal.{name}))
except levymc.Interrupted as stop:
    print(stop.result.stop, signal.getsignal(signal.{name}).name)
    raise
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stdout) == (128 + signal.Signals[name], "interrupted SIG_DFL\n")


def test_an_ignored_signal_stays_ignored():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        result = levymc.estimate(
            SUPREMUM, **ENDLESS, max_seconds=0.3, progress=lambda _: signal.raise_signal(signal.SIGHUP)
        )
    finally:
        signal.signal(signal.SIGHUP, before)
    assert result.stop == "time-limit"


def test_studies_take_a_limit_on_time():
    with pytest.warns(levymc.ResultWarning, match="limit on time"):
        study = levymc.couple(SUPREMUM, paths=1e7, k=64, max_seconds=1e-6)
    insurer = {"claims_per_year": 100, "horizon": 1, "loading": 0.1, "capital": 10}
    with pytest.warns(levymc.ResultWarning, match="limit on time"):
        risk = levymc.model_risk([1, 2], max_seconds=1e-9, **insurer)
    assert (study.interrupted, risk.interrupted) == (True, True)
    assert all(map(math.isnan, [risk.radius, risk.ruin.compound_poisson, risk.ruin.worst_case]))


def test_a_checkpoint_in_use_is_refused(tmp_path):
    def second_run(_):
        levymc.estimate(SUPREMUM, 0.1, checkpoint=tmp_path / "run")

    with pytest.raises(ValueError, match="in use by another run"):
        levymc.estimate(SUPREMUM, **ENDLESS, checkpoint=tmp_path / "run", progress=second_run)


def test_other_threads_run_meanwhile():
    started, stop = threading.Event(), threading.Event()

    def watch(_):
        started.set()
        if stop.is_set():
            raise TimeoutError

    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(levymc.estimate, SUPREMUM, **ENDLESS, progress=watch)
        assert started.wait(60)
        stop.set()
        assert isinstance(run.exception(), TimeoutError)


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), (None, False)])
def test_the_progress_line_goes_to_standard_error(capsys, monkeypatch, progress, shown):
    monkeypatch.setattr(levymc._progress, "_FIRST_AFTER_SECONDS", 0)
    levymc.estimate(SUPREMUM, **ENDLESS, seed=1, max_seconds=0.2, progress=progress)
    out, err = capsys.readouterr()
    assert (out, "%" in err) == ("", shown)


def test_a_resumed_run_ends_with_the_same_bits(tmp_path):
    options = {"rmse": 5e-5, "method": "coupled", "seed": 1}
    with pytest.raises(levymc.Interrupted):
        levymc.estimate(SUPREMUM, checkpoint=tmp_path / "run", progress=press_ctrl_c, **options)
    resumed = levymc.estimate(SUPREMUM, checkpoint=tmp_path / "run", **options)
    assert numbers(resumed) == numbers(levymc.estimate(SUPREMUM, **options))


def test_ctrl_c_leaves_every_part_an_estimate_and_a_checkpoint(tmp_path):
    options = {"rmse": 2e-3, "seed": 1, "checkpoint": tmp_path / "run"}
    with pytest.raises(levymc.Interrupted) as caught:
        levymc.estimate(MIXED, progress=lambda now: now.fraction > 0 and press_ctrl_c(), **options)
    assert all(outcome.estimate > 0 for outcome in caught.value.result.results)
    assert numbers(levymc.estimate(MIXED, **options)) == numbers(levymc.estimate(MIXED, 2e-3, seed=1))


def test_a_result_that_cannot_be_saved_is_kept(tmp_path):
    folder = tmp_path / "folder"
    folder.mkdir()

    def remove_folder(progress):
        if progress.fraction > 0:
            shutil.rmtree(folder, ignore_errors=True)

    with pytest.raises(levymc.CheckpointError, match="not saved") as caught:
        levymc.estimate(
            SUPREMUM, 5e-5, method="coupled", seed=1, checkpoint=folder / "run", progress=remove_folder
        )
    assert caught.value.result.converged
    assert_near(caught.value.result, SUPREMUM_VALUE)


def test_a_comparison_out_of_time_says_what_it_left_out():
    with pytest.warns(levymc.ResultWarning, match="limit on time came first.*the exponents"):
        result = levymc.compare(SUPREMUM, [1e-2, 1e-3], max_seconds=1e-9, seed=1)
    assert (result.interrupted, result.runs, result.exponents) == (True, [], [])
    assert "No run was finished" in result.to_html()
