import pandas as pd
import pytest

import tailfolio as tf

GROUPS = {"A": "Tech", "B": "Tech", "C": "Energy"}


def table(*rows):
    return pd.DataFrame(rows, columns=["name", "target", "lower", "upper"])


@pytest.mark.parametrize("form", ["dict", "series", "file", "lists"])
def test_a_sheet_of_limits(tmp_path, market, form):
    (tmp_path / "groups.csv").write_text("ticker,sector\nA,Tech\nB,Tech\nC,Energy\n")
    (tmp_path / "limits.csv").write_text(
        "Name,Target,Lower,Upper,Penalty\n"
        "tech cap,Tech,,60%,\nenergy,Energy,0.1,0.5,\na,A,12%,,2\nidle,B,,,\n"
    )
    groups = {
        "dict": GROUPS,
        "series": pd.Series(GROUPS),
        "file": tmp_path / "groups.csv",
        "lists": {"Tech": ["A", "B"], "Energy": ["C"]},
    }[form]
    limits = tf.read_limits(tmp_path / "limits.csv", groups)
    assert limits == {
        "tech cap": tf.Weight(["A", "B"]) <= 0.6,
        "energy": tf.Weight("C").between(0.1, 0.5),
        "a": (tf.Weight("A") >= 0.12).soft(2),
    }
    best = tf.solve(tf.Problem(market).maximize(tf.Mean()).subject_to(**limits))
    assert best.weights.tolist() == pytest.approx([0.12, 0.48, 0.4])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("first", "B", 0, 1), "Row 1 has the same name"),
        (("x", "B", 0.4, 0.3), "above the upper"),
        (("x", "B", None, 30), "Write 30% or 0.3"),
        (("x", "Tehc", None, 0.3), "Did you mean 'Tech'"),
        (("x", None, None, 0.3), "no target"),
    ],
)
def test_a_mistake_names_its_row(row, message):
    with pytest.raises(tf.InputError, match=f"row 2 .*{message}"):
        tf.read_limits(table(("first", "A", 0, 1), row), GROUPS)


def test_a_large_weight_can_be_stated_in_percent():
    assert tf.read_limits(table(("x", "A", None, "300%")))["x"].upper == 3


def test_a_group_may_share_its_name_only_with_its_sole_asset():
    limits = table(("x", "Gold", 0, 0.1))
    assert tf.read_limits(limits, {"Gold": "Gold"})["x"].term == tf.Weight("Gold")
    with pytest.raises(tf.InputError, match=r"row 1 .*both a group and an asset"):
        tf.read_limits(limits, {"Gold": "Gold", "Miners": "Gold"})


def test_an_unknown_asset_is_caught_by_the_problem_or_at_once(market):
    limits = table(("x", "a", 0, 0.1))
    with pytest.raises(tf.InputError, match="Did you mean 'A'"):
        tf.Problem(market).subject_to(**tf.read_limits(limits, GROUPS))
    with pytest.raises(tf.InputError, match=r"row 1 .*Did you mean 'A'"):
        tf.read_limits(limits, GROUPS, assets=market.assets)


def test_groups_are_cut_down_to_the_assets_with_a_warning_of_a_likely_slip():
    limits = table(("x", "Tech", 0, 0.5))
    assert tf.read_limits(limits, GROUPS, assets=["A", "C"])["x"].term == tf.Weight("A")
    with pytest.warns(tf.TailfolioWarning, match="leave out BB"):
        tf.read_limits(limits, GROUPS, assets=["A", "BB", "C"])
    with pytest.raises(tf.InputError, match="no asset of the group 'Tech'"):
        tf.read_limits(limits, GROUPS, assets=["C"])


def test_a_target_reaches_an_asset_whose_label_is_a_number():
    limits = table(("x", 7, 0, 0.5))
    assert tf.read_limits(limits, {7: "Odd"})["x"].term == tf.Weight([7])
    assert tf.read_limits(limits, assets=[7, 8])["x"].term == tf.Weight([7])


def test_replacing_the_default_bounds_is_not_silent():
    with pytest.warns(tf.TailfolioWarning, match="replace"):
        tf.read_limits(table(("bounds", "A", 0, 0.5)))
