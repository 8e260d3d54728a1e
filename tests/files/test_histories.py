import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

pytestmark = pytest.mark.filterwarnings("error")

DAYS = pd.bdate_range("2024-01-01", periods=60, name="Date")
RETURNS = pd.DataFrame(np.random.default_rng(1).normal(0, 0.01, (60, 2)), DAYS, ["A", "B"])
PRICES = 100 * (1 + RETURNS).cumprod()


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        (
            RETURNS.to_csv(),
            {},
            "daily decimal returns of 2 assets, 2024-01-01 to 2024-03-22, 60 sc",
        ),
        ("Daily returns\n" + (100 * RETURNS).to_csv(), {}, "daily percent returns"),
        ((100 * RETURNS).to_csv(), {"unit": "percent"}, "daily percent returns"),
        (RETURNS.map("{:.12%}".format).to_csv(), {}, "daily percent returns"),
        (RETURNS.map("{:.12%}".format).to_csv(), {"unit": "percent"}, "daily percent returns"),
        (np.log1p(RETURNS).to_csv(), {"kind": "log-returns"}, "daily decimal log-returns"),
        ("Log returns\n" + np.log1p(RETURNS).to_csv(), {}, "daily decimal log-returns"),
        (RETURNS.to_csv(index=False), {}, "decimal returns of 2 assets, undated"),
        (RETURNS.to_csv().replace("\n", "\n2023-12-29,,\n", 1), {}, "daily decimal returns"),
    ],
    ids=range(9),
)
def test_returns_come_out_as_simple_decimals(save, text, options, said):
    market = tf.read_scenarios(save(text), **options)
    np.testing.assert_allclose(market.values, RETURNS, atol=1e-13)
    assert market.description.startswith(said)


def test_prices(save):
    market = tf.read_scenarios(save(PRICES.assign(Note="ok", Dead=np.nan).to_csv()))
    np.testing.assert_allclose(market.values, RETURNS[1:], atol=1e-13)
    assert "left out the columns Note; left out the empty columns Dead" in market.description


def test_percent_by_size_alone_is_said_aloud(save):
    with pytest.warns(tf.TailfolioWarning, match="percent.*unit="):
        market = tf.read_scenarios(save((100 * RETURNS).to_csv()))
    np.testing.assert_allclose(market.values, RETURNS)


def test_profits_keep_their_size(save):
    market = tf.read_scenarios(save((1e4 * RETURNS).to_csv(), "desk_pnl.csv"))
    assert market.kind == "pnl"
    np.testing.assert_allclose(market.values, 1e4 * RETURNS)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (15 * RETURNS, {}, "percent or in decimals.*unit="),
        (100 * RETURNS.reset_index(drop=True), {}, "percent or in decimals"),
        (1e5 * RETURNS, {}, "kind='pnl'"),
        (RETURNS.abs(), {}, "prices from returns.*kind="),
        (1 + RETURNS, {}, "gross returns"),
        (RETURNS.assign(C=PRICES["A"]), {}, r"look like prices \(C\)"),
        (PRICES / 5, {"kind": "returns"}, "look like prices"),
        (RETURNS, {"kind": "prices"}, "look like returns"),
        (PRICES.assign(probability=1 / 60), {}, "not a history"),
        (PRICES.set_axis(DAYS.strftime("%d Xyz %Y")), {}, "as a date"),
        (RETURNS.assign(probability=0.5), {}, "sum to 30"),
        (RETURNS, {"kind": "price"}, "Did you mean 'prices'"),
        (RETURNS, {"assets": ["a"]}, "Did you mean 'A'"),
    ],
)
def test_what_cannot_be_told_is_asked(save, frame, options, message):
    with pytest.raises(tf.InputError, match=message):
        tf.read_scenarios(save(frame.to_csv()), **options)


GAPPY = "S,A,B,prob\nT1,,.01,.1\nT2,.02,-.02,.2\nT3,,.03,.3\nT4,-.04,.04,.4\n"


@pytest.mark.parametrize(
    ("options", "values", "weights"),
    [
        ({"missing": "drop-rows"}, [[0.02, -0.02], [-0.04, 0.04]], [2, 4]),
        ({"missing": "fill-forward"}, [[0.02, -0.02], [0, 0.03], [-0.04, 0.04]], [2, 3, 4]),
        ({"missing": "drop-assets"}, [[0.01], [-0.02], [0.03], [0.04]], [1, 2, 3, 4]),
        ({"assets": ["B"]}, [[0.01], [-0.02], [0.03], [0.04]], [1, 2, 3, 4]),
    ],
)
def test_gaps_in_returns_with_probabilities(save, options, values, weights):
    market = tf.read_scenarios(save(GAPPY), **options)
    assert market.values.tolist() == values
    np.testing.assert_allclose(market.probabilities, np.divide(weights, sum(weights)))


def test_gaps_need_a_policy(save):
    with pytest.raises(tf.InputError, match=r"A \(2 rows, T1 to T3\).*missing="):
        tf.read_scenarios(save(GAPPY))


def test_probabilities_in_a_long_table_under_another_name(save):
    text = "scenario,asset,return,odds\n1,A,.1,25\n1,B,-.1,25\n2,A,0,75\n2,B,.02,75\n"
    market = tf.read_scenarios(save(text), probability="odds")
    assert market.probabilities.tolist() == [0.25, 0.75]
    assert market.returns.to_dict("list") == {"A": [0.1, 0], "B": [-0.1, 0.02]}


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_npy_stays_on_disk(tmp_path, dtype):
    np.save(tmp_path / "draws.npy", RETURNS.to_numpy(dtype))
    values = tf.read_scenarios(tmp_path / "draws.npy").values
    np.testing.assert_array_equal(values, RETURNS.to_numpy(dtype))
    while not isinstance(values, np.memmap):
        values = values.base
    assert values.filename == tmp_path / "draws.npy"


def changed(rows, change):
    prices = PRICES.copy()
    prices.iloc[rows, 0] = change(prices.iloc[rows, 0])
    return prices


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (changed(slice(30, None), lambda p: p / 4), r"split\? A -7\d% on 2024-02-12"),
        (
            changed(slice(10, None), lambda p: p / np.where(np.arange(len(p)) < 20, 3, 6)),
            r"split\? A -[45]\d% on 2024-02-12, A -6\d% on 2024-01-15",
        ),
        (changed(slice(30, 45), lambda p: p.iloc[0]), r"stale.*A \(14 rows\)"),
        (PRICES.asfreq("D").fillna({"B": 100.0}), "only B traded at weekends"),
    ],
)
def test_suspicious_prices_get_one_warning(save, prices, message):
    with pytest.warns(tf.TailfolioWarning, match=message) as caught:
        tf.read_scenarios(save(prices.to_csv()), missing="drop-rows")
    assert len(caught) == 1


def test_a_crash_and_cash_are_not_suspicious(save):
    prices = changed(slice(30, None), lambda p: p * 0.6).assign(Cash=1.0)
    assert tf.read_scenarios(save(prices.to_csv())).values.min() < -0.35


def test_percent_returns_of_cash_are_asked_about(save):
    path = save((4 * RETURNS).assign(C=0.018 + RETURNS["A"] / 10).to_csv())
    with pytest.raises(tf.InputError, match=r"C would earn a steady 4\d\d% a year.*unit="):
        tf.read_scenarios(path)
    assert tf.read_scenarios(path, unit="percent").values.max() < 0.002


@pytest.mark.parametrize(
    "frame",
    [
        (4 * RETURNS).round(2),
        7 * RETURNS,
        pd.DataFrame({"Cash": [0.02, 0.02, 0.01], "Short bonds": [0.03, -0.15, 0.04]}, DAYS[:3]),
    ],
)
def test_percent_returns_of_quiet_assets_are_doubted(save, frame):
    with pytest.warns(tf.TailfolioWarning, match="quiet assets' returns in percent.*unit="):
        tf.read_scenarios(save(frame.to_csv()))


@pytest.mark.parametrize(
    ("step", "multiple", "names"),
    [
        ("D", 6, "A B"),
        ("B", 4, "A B"),
        ("B", 6, "BTC-USD SOL-USD"),
        ("W", 8, "A B"),
        ("ME", 5, "Stocks Bonds"),
        ("ME", 22, "Bitcoin Ether"),
    ],
)
def test_wild_decimals_pass_without_a_word(save, step, multiple, names):
    dates = pd.date_range("2020-01-01", periods=60, freq=step)
    frame = pd.DataFrame(multiple * RETURNS.to_numpy(), dates, names.split()).assign(Cash=1e-4)
    np.testing.assert_allclose(tf.read_scenarios(save(frame.to_csv())).values, frame, atol=1e-13)


def test_basis_points_are_not_taken_for_percent(save):
    points = 1e3 * RETURNS
    for text in "Returns in basis points\n" + points.to_csv(), points.add_suffix(" (bp)").to_csv():
        with pytest.raises(tf.InputError, match="basis points"):
            tf.read_scenarios(save(text))


def test_losses_are_not_taken_for_gains_in_silence(save):
    path = save("Daily losses\n" + RETURNS.to_csv())
    with pytest.warns(tf.TailfolioWarning, match="Flip the signs"):
        tf.read_scenarios(path)
    np.testing.assert_allclose(tf.read_scenarios(path, kind="returns").values, RETURNS, atol=1e-13)
