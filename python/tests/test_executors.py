"""Estimates on thread pools, process pools and a Dask cluster on this machine."""

import json
import multiprocessing
import os
import pickle
import random
import shutil
import signal
import threading
import warnings
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import dask
import numpy as np
import pytest
from common import (
    CGMY,
    CLAIMS_FILE,
    LOOKBACK_PUT_VALUE,
    MIXED,
    PYTHON_LOOKBACK,
    SKEWED_MARKET,
    SUPREMUM,
    SUPREMUM_FILE,
    SUPREMUM_VALUE,
    assert_near,
    numbers,
)
from distributed import Client, LocalCluster, get_task_stream
from distributed.scheduler import NoValidWorkerError

import levymc
from levymc import _worker

# Long enough for several rounds of many tasks.
TARGET = {"rmse": 5e-5, "method": "coupled", "seed": 3}
SHORT = {"rmse": 0.05, "seed": 3}


@pytest.fixture(scope="module")
def expected(program):
    printed = program("estimate", SUPREMUM_FILE, "--json", *(f"--{key}={TARGET[key]}" for key in TARGET))
    return numbers(printed.stdout)


def local_cluster(**settings):
    # With no dashboard, the scheduler still serves its health checks, by default on a fixed port.
    local = {"host": "127.0.0.1", "dashboard_address": None}
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    return LocalCluster(threads_per_worker=1, scheduler_kwargs=scheduler, **local, **settings)


@pytest.fixture(scope="module")
def client():
    with local_cluster(n_workers=2) as cluster, Client(cluster) as client:
        yield client


def spawned_pool():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module", params=["processes", "dask"])
def remote(request):
    if request.param == "dask":
        yield request.getfixturevalue("client").get_executor()
    else:
        with spawned_pool() as pool:
            yield pool


def test_importance_sampling_gives_the_same_bits_elsewhere(remote):
    problem = {"model": CGMY, "functional": {"type": "crossing", "level": 8}}
    here = levymc.estimate(problem, relative=0.05, seed=3)
    assert here.importance_sampling
    assert numbers(levymc.estimate(problem, relative=0.05, seed=3, executor=remote)) == numbers(here)


class Manual(Executor):
    """Holds its tasks until it is told to run one."""

    def __init__(self):
        self.held = []

    def submit(self, function, *arguments):
        self.held.append((Future(), function, arguments))
        return self.held[-1][0]

    def run(self, index):
        future, function, arguments = self.held.pop(index)
        future.set_result(function(*arguments))


class Watched(Executor):
    """Calls `before` with the number and the arguments of each task, which it may change."""

    def __init__(self, inner, before):
        self.inner, self.before, self.count = inner, before, 0

    def submit(self, function, *arguments):
        self.count += 1
        return self.inner.submit(function, *(self.before(self.count, arguments) or arguments))


def test_threads_and_default_pools_give_the_programs_bits(expected):
    assert numbers(levymc.estimate(SUPREMUM, **TARGET)) == expected
    for pool in [ProcessPoolExecutor(2), ThreadPoolExecutor(3)]:
        with pool:
            assert numbers(levymc.estimate(SUPREMUM, executor=pool, **TARGET)) == expected


def test_tasks_may_finish_in_any_order(expected):
    executor, order = Manual(), random.Random(1)

    def run_one(_):
        if executor.held:
            executor.run(order.randrange(len(executor.held)))

    assert numbers(levymc.estimate(SUPREMUM, executor=executor, progress=run_one, **TARGET)) == expected


def test_a_stop_cancels_what_is_outstanding():
    executor = Manual()
    with pytest.warns(levymc.ResultWarning, match="limit on time"):
        levymc.estimate(SUPREMUM, executor=executor, max_seconds=0.3, **TARGET)
    assert executor.held
    assert all(future.cancelled() for future, _, _ in executor.held)


def test_workers_give_the_programs_bits(remote, expected):
    assert numbers(levymc.estimate(SUPREMUM_FILE, executor=remote, **TARGET)) == expected


def test_python_functionals_reach_the_workers(remote):
    strike = 0.1
    closure = levymc.Functional(lambda paths: np.maximum(paths.end - strike, 0))
    problem = PYTHON_LOOKBACK | {"functional": [closure, {"type": "range"}, PYTHON_LOOKBACK["functional"]]}
    assert numbers(levymc.estimate(problem, executor=remote, **SHORT)) == numbers(
        levymc.estimate(problem, **SHORT)
    )


def test_every_part_reaches_the_workers(remote):
    plans = set()
    executor = Watched(remote, lambda _, arguments: plans.add(arguments[3]))
    there = levymc.estimate(MIXED, 0.02, seed=3, executor=executor)
    assert {json.loads(plan)["method"] for plan in plans} == {"coupled", "increments", "sticks"}
    assert numbers(there) == numbers(levymc.estimate(MIXED, 0.02, seed=3))
    assert_near(there.results[-1], LOOKBACK_PUT_VALUE)


def test_a_transform_sends_nothing():
    executor, call = Manual(), SKEWED_MARKET | {"functional": MIXED["functional"][0]}
    assert levymc.estimate(call, 1e-6, executor=executor).converged
    assert not executor.held


def test_a_part_whose_time_is_up_leaves_no_tasks_to_the_next():
    idle, plans = Manual(), set()

    def check(_, arguments):
        plans.add(arguments[3])
        assert all(future.cancelled() for future, _, held in idle.held if held[3] != arguments[3])

    result = levymc.estimate(MIXED, 0.02, seed=3, executor=Watched(idle, check), max_seconds=2)
    assert (len(plans), result.stop) == (3, "time-limit")
    assert all(outcome.estimate > 0 for outcome in result.results)


def test_an_exception_on_a_worker_reaches_the_caller(remote):
    caller = os.getpid()

    def only_here(paths):
        if os.getpid() != caller:
            raise LookupError("elsewhere")
        return paths.end

    with pytest.raises(LookupError, match="elsewhere"):
        levymc.estimate({"model": CGMY, "functional": levymc.Functional(only_here)}, executor=remote, **SHORT)


def test_workers_need_no_claims_file(remote, tmp_path):
    file = shutil.copy(CLAIMS_FILE, tmp_path)
    jumps = {"type": "empirical", "file": file, "column": "amount"}
    problem = SUPREMUM | {"model": {"type": "compound-poisson", "intensity": 5, "jumps": jumps}}
    here = levymc.estimate(problem, 100, seed=1)
    executor = Watched(remote, lambda count, _: os.remove(file) if count == 1 else None)
    assert numbers(levymc.estimate(problem, 100, seed=1, executor=executor)) == numbers(here)


def test_an_interrupted_run_resumes_from_its_checkpoint(remote, expected, tmp_path):
    def interrupt(progress):
        if progress.rmse < 4 * TARGET["rmse"]:
            raise KeyboardInterrupt

    options = TARGET | {"executor": remote, "checkpoint": tmp_path / "run"}
    with pytest.raises(levymc.Interrupted):
        levymc.estimate(SUPREMUM, progress=interrupt, **options)
    assert numbers(levymc.estimate(SUPREMUM, **options)) == expected


def test_another_version_on_a_worker_is_explained(remote):
    executor = Watched(remote, lambda _, arguments: ("0.0.0", *arguments[1:]))
    with pytest.raises(RuntimeError, match=r"the client has 0\.0\.0"):
        levymc.estimate(SUPREMUM, executor=executor, **SHORT)


def test_a_killed_dask_worker_changes_nothing(client, expected):
    victims = list(client.run(os.getpid).values())[:1]

    def kill(count, _):
        if count == 6:
            os.kill(victims.pop(), signal.SIGKILL)

    result = levymc.estimate(SUPREMUM, executor=Watched(client.get_executor(), kill), **TARGET)
    assert not victims
    assert numbers(result) == expected


def test_a_broken_pool_is_an_error():
    caller = os.getpid()
    fatal = levymc.Functional(lambda paths: paths.end if os.getpid() == caller else os._exit(1))
    with spawned_pool() as pool, pytest.raises(BrokenProcessPool) as caught:
        levymc.estimate({"model": CGMY, "functional": fatal}, executor=pool, **SHORT)
    assert not caught.value.result.converged


@pytest.mark.parametrize("event", ["restart", "scheduler lost", "client closed"])
def test_a_lost_scheduler_is_explained_and_loses_no_samples(event, expected, tmp_path):
    options = TARGET | {"checkpoint": tmp_path / "run"}
    with (
        # Or the worker would try to reconnect for half a minute.
        dask.config.set({"distributed.comm.timeouts.connect": "5s"}),
        local_cluster(n_workers=1, processes=False, protocol="tcp") as cluster,
        Client(cluster.scheduler_address, timeout=5) as client,
    ):
        actions = {
            "restart": lambda: client.restart(wait_for_workers=False),
            "scheduler lost": lambda: cluster.sync(cluster.scheduler.close),
            "client closed": client.close,
        }
        pending, executor = [actions[event]], Watched(client.get_executor(), lambda *_: None)
        stalled = Watched(client.get_executor(resources={"absent": 1}), lambda *_: None)

        def disturb(progress):
            # Once there are samples, no worker takes the tasks, so some are sure to be outstanding.
            if progress.rmse < 0.01:
                executor.inner = stalled
            if pending and stalled.count:
                pending.pop()()

        with pytest.raises(levymc.ExecutorLost, match="scheduler was lost or restarted") as caught:
            levymc.estimate(SUPREMUM, executor=executor, progress=disturb, **options)
    assert not caught.value.result.converged
    assert_near(caught.value.result, SUPREMUM_VALUE)
    assert numbers(levymc.estimate(SUPREMUM, **options)) == expected


def test_two_million_claims_make_no_large_graph(client, tmp_path):
    file = tmp_path / "claims.csv"
    file.write_text("amount\n" + "".join(f"{size}\n" for size in range(1, 1001)) * 2000)
    jumps = {"type": "empirical", "file": file, "column": "amount"}
    problem = SUPREMUM | {"model": {"type": "compound-poisson", "intensity": 5, "jumps": jumps}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        there = levymc.estimate(problem, 1, seed=1, executor=client.get_executor())
    assert not [warning for warning in caught if "graph" in str(warning.message)]
    assert numbers(there) == numbers(levymc.estimate(problem, 1, seed=1))


def large_problem():
    """Its functional carries 4 MB."""
    weights = np.ones(500_000)
    return {"model": CGMY, "functional": levymc.Functional(lambda paths: weights[0] * paths.end)}


def test_a_large_problem_goes_only_to_the_workers_that_were_named(client):
    client.wait_for_workers(2)
    for worker in client.nthreads():
        with get_task_stream(client) as stream:
            levymc.estimate(large_problem(), executor=client.get_executor(workers=[worker]), **SHORT)
        assert sum(task["key"].startswith("bytes") for task in stream.data) == 4
        assert {task["worker"] for task in stream.data} == {worker}


@pytest.mark.parametrize("problem", [SUPREMUM, large_problem()])
def test_dask_s_error_for_an_unmet_restriction_keeps_its_type(problem):
    with (
        dask.config.set({"distributed.scheduler.no-workers-timeout": "200ms"}),
        local_cluster(n_workers=1, processes=False, protocol="tcp") as cluster,
        Client(cluster) as client,
        pytest.raises(NoValidWorkerError, match="absent") as caught,
    ):
        levymc.estimate(problem, executor=client.get_executor(resources={"absent": 1}), **SHORT)
    assert not caught.value.result.converged


def test_only_processes_need_a_functional_that_pickles():
    lock = threading.Lock()
    problem = {"model": CGMY, "functional": levymc.Functional(lambda paths: paths.end + lock.locked())}
    with ThreadPoolExecutor(2) as pool:
        assert levymc.estimate(problem, executor=pool, **SHORT).converged
    with spawned_pool() as pool, pytest.raises(pickle.PicklingError, match="cannot be sent"):
        levymc.estimate(problem, executor=pool, **SHORT)


def test_a_worker_keeps_few_runs():
    with ThreadPoolExecutor(1) as pool:
        for _ in range(_worker._CACHED_RUNS + 1):
            levymc.estimate(SUPREMUM, executor=pool, **SHORT)
    assert len(_worker._runs) == _worker._CACHED_RUNS


def test_a_dask_client_is_no_executor(client):
    with pytest.raises(TypeError, match="get_executor"):
        levymc.estimate(SUPREMUM, executor=client, **SHORT)


@pytest.mark.long
def test_a_system_and_its_greeks_run_on_dask(client):
    state = levymc.State(0.0, drift=lambda t, y: -y, noise={"z": "1 + sin(y) / 2"})
    problem = levymc.Problem(levymc.System({"z": CGMY}, states={"y": state}), {"type": "supremum"})
    settings = {"rmse": 5e-3, "greeks": "delta", "greek_relative": 0.05, "seed": 3}
    remote = levymc.estimate(problem, executor=client.get_executor(), **settings)
    assert remote.converged
    assert numbers(remote) == numbers(levymc.estimate(problem, **settings))
