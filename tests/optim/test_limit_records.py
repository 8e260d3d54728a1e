"""A limit is known by its rule and its asset, whatever its name looks like."""

import pandas as pd
import pytest

import tailfolio as tf

# With a share w in stocks, the worst loss is 0.12 w - 0.02.
RETURNS = pd.DataFrame({"stocks": [-0.10, 0.04], "bonds": [0.02, 0.03]})
LEAST = tf.Problem(RETURNS).minimize(tf.WorstLoss())
# The second rule has the name that the first one's row for stocks would have.
CLASHING = LEAST.subject_to(
    {"bounds": tf.Bounds(0.2, 1), "bounds[stocks]": tf.Weight("stocks") <= 0.9}
)


def test_a_limit_of_zero_with_brackets_in_its_name_is_printed():
    problem = LEAST.subject_to({"No bonds [ESG]": tf.Weight("bonds") <= 0})
    assert "No bonds [ESG]" in repr(tf.solve(problem))


def test_a_rule_keeps_its_name_and_the_row_that_would_share_it_takes_a_count():
    table = tf.solve(CLASHING).constraints
    assert table["limit"].to_dict() == {
        "budget": 1,
        "bounds[stocks] (2)": 0.2,
        "bounds[stocks]": 0.9,
    }


def test_assets_that_read_alike_have_a_row_each():
    problem = tf.Problem(RETURNS.set_axis([7, "7"], axis=1)).subject_to(tf.Bounds(0, 0.3))
    breaches = tf.evaluate(problem, [0.6, 0.4]).breaches
    assert breaches.to_dict() == pytest.approx({"bounds[7]": 0.3, "bounds[7] (2)": 0.1})


def test_each_limit_is_priced_from_its_own_rows():
    table = tf.limit_costs(CLASHING, names=["bounds", "bounds[stocks]"]).table.iloc[1:]
    assert table["limit"].tolist() == [0.2, 0.9]
    assert table["binding"].tolist() == [True, False]
    assert table["shadow_price"].tolist() == pytest.approx([0.12, 0])


def test_whole_lots_excuse_only_the_equality_and_not_a_cap_of_the_same_name():
    rules = {"pin": tf.Fixed({"stocks": 0.5}), "pin[stocks]": tf.Weight("stocks") <= 0.47}
    prices, target = {"stocks": 24, "bonds": 1}, {"stocks": 0.5, "bonds": 0.5}
    trades = tf.trade_list(target, prices, {}, cash=1000, problem=LEAST.subject_to(rules))
    status = trades.constraints["status"]
    assert (status["pin[stocks] (2)"], status["pin[stocks]"]) == ("rounding", "broken")
    assert trades.breaches.index.tolist() == ["pin[stocks]"]
