import faulthandler
import functools
import os
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import Future, ThreadPoolExecutor, wait

import cloudpickle
import joblib
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import tailfolio as tf
from tailfolio.studies.parallel import progress_bar, run_tasks

MARKET = tf.sample_market().window(last=1500)
CRISIS = tf.sample_market().window(end="2019-01-01")
PROBLEM = (
    tf.Problem(MARKET)
    .minimize(tf.CVaR(0.95))
    .subject_to(tf.Bounds(0, 0.4), crisis=tf.EVaR(0.95).on(CRISIS) <= 0.05)
)
GRID = {"bounds": np.linspace(0.05, 0.5, 12), "crisis": [0.001, 0.01, 0.02, 0.05]}
DEADLINE = 90

# The functions here travel as a script's do, which spares each worker the import of this module.
cloudpickle.register_pickle_by_value(sys.modules[__name__])


def in_time(work):
    """`work()`, or a failure with every thread's stack. A stuck daemon cannot block the exit."""
    outcome = Future()

    def run():
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    if not wait([outcome], DEADLINE).done:
        faulthandler.dump_traceback(sys.__stderr__)
        pytest.fail(f"Not done after {DEADLINE} s.")
    return outcome.result()


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    cluster = in_time(
        lambda: distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        )
    )
    client = distributed.Client(cluster)
    client.amm.stop()  # On a slow machine it would drop a worker's scenarios between two tasks.
    yield client
    in_time(client.close)
    in_time(cluster.close)


@pytest.fixture(params=["loky", "dask"])
def workers(request):
    if request.param == "dask":
        request.getfixturevalue("client")
    with joblib.parallel_config(request.param, **{"n_jobs": 2} if request.param == "loky" else {}):
        yield request.param


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found.table, expected.table, check_exact=True)
    pd.testing.assert_frame_equal(found.weights, expected.weights, check_exact=True)


CASES = {"crisis": PROBLEM.on(CRISIS), "custom": PROBLEM.minimize(tf.Custom(lambda w: w[0]))}
STUDIES = [
    functools.partial(tf.what_if, PROBLEM, CASES, [tf.Mean()]),
    functools.partial(tf.limit_costs, PROBLEM),
    functools.partial(tf.sweep, PROBLEM, {"bounds": GRID["bounds"]}),
    functools.partial(tf.frontier, PROBLEM, 6),
    functools.partial(tf.stability, PROBLEM, 7, seed=1),
]


@pytest.fixture(scope="module")
def serial():
    with threadpool_limits(1):
        return [study(n_jobs=1) for study in STUDIES]


def test_studies_equal_the_serial_ones_exactly(workers, serial):
    with threadpool_limits(1):
        for study, expected in zip(STUDIES, serial, strict=True):
            assert_same(study(), expected)


def test_studies_in_several_threads_equal_the_serial_ones(serial):
    with threadpool_limits(1), ThreadPoolExecutor(3) as pool:
        for found, expected in zip(pool.map(lambda study: study(), STUDIES), serial, strict=True):
            assert_same(found, expected)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_the_callers_process_is_left_as_it_is(n_jobs):
    def state():
        pools = {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()}
        return warnings.showwarning, list(warnings.filters), pools

    during = []
    with threadpool_limits(2), joblib.parallel_config("threading"):
        before = state()
        run_tasks(max, 0, [1, 2], n_jobs=n_jobs, progress=lambda *_: during.append(state()))
    assert during == [before, before]


def where_held(scenarios):
    """The file that a worker maps the numbers from, or else their address in its memory."""
    owner = scenarios.values
    while owner is not None and not isinstance(owner, np.memmap):
        owner = owner.obj if isinstance(owner, memoryview) else getattr(owner, "base", None)
    return scenarios.values.ctypes.data if owner is None else str(owner.filename)


def locate(shared, case):
    pinned = case.constraints["crisis"].term.scenarios
    threads = {pool["num_threads"] for pool in threadpool_info()}
    return os.getpid(), where_held(shared), where_held(pinned), threads, case


def test_scenarios_travel_once_and_never_back(workers, monkeypatch):
    sent, pack = [], tf.Scenarios.__getstate__
    monkeypatch.setattr(tf.Scenarios, "__getstate__", lambda s: sent.append(s) or pack(s))
    cases = [PROBLEM.subject_to(tf.Bounds(0, cap)) for cap in np.linspace(0.2, 1, 20)]
    results = run_tasks(locate, MARKET, cases)
    assert sent == [MARKET, CRISIS]
    pids = {result[0] for result in results}
    assert os.getpid() not in pids
    assert len({result[:3] for result in results}) == len(pids)
    assert all(result[3] == {1} and result[4].scenarios is MARKET for result in results)
    assert [result[4] for result in results] == cases


def grumble(shared, task):
    warnings.warn(f"{shared} {task % 2}", RuntimeWarning, stacklevel=1)
    if task < 0:
        raise tf.InputError("negative")
    return task


def test_each_warning_of_the_workers_reaches_the_caller_once(workers):
    with pytest.warns(RuntimeWarning) as caught:
        assert run_tasks(grumble, "odd", range(6)) == list(range(6))
    assert [str(w.message) for w in caught if w.category is RuntimeWarning] == ["odd 0", "odd 1"]


@pytest.mark.parametrize(
    "study",
    [
        lambda problem: tf.sweep(problem, {"bounds": [0.3, 0.4, 0.5]}),
        lambda problem: tf.frontier(problem, 4),
        lambda problem: tf.stability(problem, 3, seed=1),
    ],
)
def test_a_doubt_about_the_problem_is_not_repeated_for_each_case(study):
    with pytest.warns(tf.TailfolioWarning, match="thinner") as caught:
        study(tf.Problem(MARKET.window(last=50)).minimize(tf.CVaR(0.99)))
    assert len(caught) == 1


@pytest.mark.filterwarnings("ignore:odd")
def test_an_error_reaches_the_caller(workers):
    with pytest.raises(tf.InputError, match="negative"):
        run_tasks(grumble, "odd", [1, -1])


def test_a_study_outlives_a_worker(client):
    nanny, ended = next(iter(client.cluster.workers.values())), []
    pid = nanny.pid
    # No replacement is started: the other worker must do it all, and none is starting at teardown.
    nanny.close_gracefully()

    def end_a_worker(done, total):
        if not ended:
            ended.append(done)
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    def study():
        with joblib.parallel_config(backend="dask"):
            return tf.sweep(PROBLEM, GRID, progress=end_a_worker)

    with threadpool_limits(1):
        found, expected = in_time(study), tf.sweep(PROBLEM, GRID)
    assert ended[0] < len(found.table) / 2
    assert not pytest.importorskip("psutil").pid_exists(pid)
    assert set(found.table["status"]) == {"optimal", "infeasible"}
    assert_same(found, expected)


def test_progress_goes_to_standard_error_only_when_asked(capsys):
    for progress in (None, False, True):
        with progress_bar(progress, 3, "Cases") as advance:
            advance()
            advance(2)
        out, error = capsys.readouterr()
        assert (out, "3/3" in error) == ("", bool(progress))


@pytest.mark.parametrize("given", [{"n_jobs": 0}, {"n_jobs": 1.5}, {"progress": "yes"}])
def test_bad_input_is_refused(given):
    with pytest.raises(tf.InputError, match=f"{next(iter(given))} must be"):
        run_tasks(grumble, "", [], **given)


def nap(folder, seconds):
    (folder / str(os.getpid())).touch()
    time.sleep(seconds)


def test_an_interrupt_leaves_no_worker(tmp_path):
    psutil = pytest.importorskip("psutil")

    def interrupt(done, total):
        raise KeyboardInterrupt

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(KeyboardInterrupt):
            run_tasks(nap, tmp_path, [0, 60, 60, 60], n_jobs=2, progress=interrupt)
    pids = [int(path.name) for path in tmp_path.iterdir()]
    assert pids
    assert not any(map(psutil.pid_exists, pids))


def blas_threads(*_):
    import scipy.linalg  # noqa: F401  The interior-point method loads it in the middle of a task.

    return {pool["num_threads"] for pool in threadpool_info()}


def test_a_worker_has_one_thread_in_a_library_that_its_task_loads():
    with joblib.parallel_config("loky", inner_max_num_threads=2):
        assert run_tasks(blas_threads, 0, [1, 2], n_jobs=2) == [{1}, {1}]
