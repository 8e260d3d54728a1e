import pickle
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tailfolio.core.errors import import_extra

RETURNS = pd.DataFrame(
    np.random.default_rng(0).standard_t(4, (250, 2)) / 100,
    pd.bdate_range("2020-01-01", periods=250),
    ["A", "B"],
)


def test_importing_an_extra_leaves_the_warning_filters(tmp_path, monkeypatch):
    (tmp_path / "meddler.py").write_text("import warnings; warnings.filterwarnings('ignore', 'x')")
    monkeypatch.syspath_prepend(tmp_path)
    before = list(warnings.filters)
    import_extra("meddler", "all")
    del sys.modules["meddler"]
    assert warnings.filters == before


@pytest.mark.parametrize("job", ["workbook", "garch"])
def test_work_in_several_threads_leaves_the_warning_filters(job, tmp_path):
    RETURNS.to_excel(tmp_path / "returns.xlsx")
    work = {
        "workbook": lambda _: tf.read_table(tmp_path / "returns.xlsx"),
        "garch": lambda _: tf.filtered_simulation(RETURNS, 10, seed=0).returns,
    }[job]
    serial, before = work(0), list(warnings.filters)
    with ThreadPoolExecutor(6) as pool:
        assert all(result.equals(serial) for result in pool.map(work, range(18)))
    assert warnings.filters == before


def test_an_error_carries_its_kind_place_and_argument_through_a_pickle(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text("Date,A\n01/02/2024,10\n01/03/2024,11\n")
    with pytest.raises(tf.InputError) as caught:
        tf.read_table(path)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.kind, error.place, error.argument) == ("ambiguous", (str(path),), "dayfirst")
    assert str(error) == str(caught.value)
    assert str(error).endswith("Pass dayfirst=True or dayfirst=False.")


def test_a_problem_file_is_advised_in_its_own_keys(tmp_path):
    (tmp_path / "prices.csv").write_text("Date,A\n01/02/2024,10\n01/03/2024,11\n")
    (tmp_path / "problem.toml").write_text('format = 1\n[data]\nfile = "prices.csv"\n')
    with pytest.raises(tf.InputError, match="dayfirst = true or dayfirst = false") as caught:
        tf.load_problem(tmp_path / "problem.toml")
    assert caught.value.place[:2] == (str(tmp_path / "problem.toml"), "data")
