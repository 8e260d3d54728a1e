"""Whatever is done to a file, reading it ends in a table or an InputError."""

import contextlib
import io
import random

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

from .test_by_asset import ROWS, limits
from .test_histories import GAPPY
from .test_tables import SAME, TABLE

pytestmark = pytest.mark.filterwarnings("error", "ignore::tailfolio.TailfolioWarning")

SCRAPS = [
    *',;\t|"\n\r %#-.()0\x00²٣', "\n\n", ",,", "1e308", "1e-320", "nan", "inf", "9" * 30, "Total",
    "Date", "Close", "asset", "probability", "2024-13-45", "1/2/03", "20240102", " 25:61", "sep=",
]  # fmt: skip
READERS = tf.read_table, tf.read_values, tf.read_groups, limits


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def samples():
    texts = [*SAME.values(), GAPPY, ROWS, "A,B\n.4,.6\n", "name,target,upper\ncap,A,10%\n"]
    binary = [TABLE.to_excel, TABLE.to_parquet, lambda file: np.save(file, TABLE.to_numpy())]
    return [t if isinstance(t, bytes) else t.encode() for t in texts] + list(map(saved, binary))


def spoil(content, rng):
    for _ in range(rng.randint(1, 5)):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 0, 1, 3, 12, 40])
        scrap = rng.choice(
            [rng.choice(SCRAPS).encode()] * 3 + [b"", rng.randbytes(1), content[:end]]
        )
        content = content[:start] + scrap + content[end:]
    return content


def read_every_way(path, rng):
    for read in READERS:
        with contextlib.suppress(tf.InputError):
            assert len(found := read(path)) or isinstance(found, dict)
    with contextlib.suppress(tf.InputError):
        kind = rng.choice(["auto", "auto", "prices", "returns", "log-returns", "pnl"])
        missing = rng.choice(["drop-rows", "drop-assets", "fill-forward"])
        market = tf.read_scenarios(path, kind, missing=missing)
        assert np.isfinite(market.values).all()
        assert (
            not isinstance(market.index, pd.DatetimeIndex) or market.index.is_monotonic_increasing
        )


@pytest.mark.parametrize("seed", range(4))
def test_spoilt_files(save, seed):
    rng, contents = random.Random(seed), samples()
    for _ in range(150):
        read_every_way(save(spoil(rng.choice(contents), rng)), rng)
