import json
import shlex
from typing import NamedTuple

import pytest

import tailfolio as tf
from tailfolio.cli import main


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run a command line in an empty folder, 80 columns wide, and check its exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(line, code=0):
        result = Run(main(shlex.split(line)), *capsys.readouterr())
        assert result.code == code, result.err
        return result

    return run


@pytest.fixture
def prices(tmp_path):
    """The table in prices.csv: 401 days of four assets."""
    returns = tf.sample_market().returns[["US equity", "Technology", "Treasuries", "Gold"]]
    table = (100 * (1 + returns.tail(401)).cumprod()).round(4).set_axis(list("ABCD"), axis=1)
    table.to_csv(tmp_path / "prices.csv")
    return table


@pytest.fixture
def returns(prices):
    return (prices / prices.shift() - 1).iloc[1:]
