import os
import signal
import time
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info

import tailfolio as tf
from tailfolio.optim.parallel import progress_bar, run_tasks

MARKET = tf.sample_market().window(last=1500)
CRISIS = tf.sample_market().window(end="2019-01-01")
PROBLEM = (
    tf.Problem(MARKET)
    .minimize(tf.CVaR(0.95))
    .subject_to(tf.Bounds(0, 0.4), crisis=tf.EVaR(0.95).on(CRISIS) <= 0.05)
)
GRID = {"bounds": np.linspace(0.05, 0.5, 12), "crisis": [0.001, 0.01, 0.02, 0.05]}


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    address = {"host": "127.0.0.1", "dashboard_address": None}
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        **address,
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


@pytest.fixture(params=["loky", "dask"])
def workers(request):
    if request.param == "dask":
        request.getfixturevalue("client")
    with joblib.parallel_config(request.param, **{"n_jobs": 2} if request.param == "loky" else {}):
        yield request.param


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found.table, expected.table, check_exact=True)
    pd.testing.assert_frame_equal(found.weights, expected.weights, check_exact=True)


def test_studies_equal_the_serial_ones_exactly(workers):
    cases = {"crisis": PROBLEM.on(CRISIS), "custom": PROBLEM.minimize(tf.Custom(lambda w: w[0]))}
    for study in (
        lambda **jobs: tf.what_if(PROBLEM, cases, [tf.Mean()], **jobs),
        lambda **jobs: tf.limit_costs(PROBLEM, **jobs),
        lambda **jobs: tf.sweep(PROBLEM, {"bounds": GRID["bounds"]}, **jobs),
        lambda **jobs: tf.frontier(PROBLEM, 6, **jobs),
        lambda **jobs: tf.stability(PROBLEM, 12, seed=1, **jobs),
    ):
        assert_same(study(), study(n_jobs=1))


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


def check_warnings(n_jobs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        filters = list(warnings.filters)

        def unchanged(done, total):
            assert warnings.filters == filters

        found = run_tasks(grumble, "odd", range(6), n_jobs=n_jobs, progress=unchanged)
    assert found == list(range(6))
    assert sorted(str(w.message) for w in caught if w.category is RuntimeWarning) == [
        "odd 0",
        "odd 1",
    ]


def test_each_warning_reaches_the_caller_once(workers):
    check_warnings(None)
    check_warnings(1)


def test_threads_warn_once_too():
    with joblib.parallel_config("threading"):
        check_warnings(2)


@pytest.mark.filterwarnings("ignore:odd")
def test_an_error_reaches_the_caller(workers):
    with pytest.raises(tf.InputError, match="negative"):
        run_tasks(grumble, "odd", [1, -1])


def test_a_study_outlives_a_worker(client):
    pids, ended = list(client.run(os.getpid).values()), []

    def end_a_worker(done, total):
        if not ended:
            ended.append(done)
            os.kill(pids[0], getattr(signal, "SIGKILL", signal.SIGTERM))

    grid = GRID | {"budget": [0.9, 1.0]}
    expected = tf.sweep(PROBLEM, grid)
    with joblib.parallel_config(backend="dask"):
        found = tf.sweep(PROBLEM, grid, progress=end_a_worker)
    assert ended[0] < len(found.table) / 2
    assert not pytest.importorskip("psutil").pid_exists(pids[0])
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
