import itertools
import math

import numpy as np
import pytest

import tailfolio as tf

from .models import least_risk


def test_a_grid_matches_plain_models(problem, returns):
    floors, caps, seen = np.linspace(3e-4, 7e-4, 4), [0.2, 0.4, 0.8], []
    study = tf.sweep(
        problem, {"income": floors, "bounds": iter(caps)}, progress=lambda *step: seen.append(step)
    )
    grid = [(4.5e-4, 0.6), *itertools.product(floors, caps)]
    expected = [least_risk(returns, floor, upper=cap) for floor, cap in grid]
    table = study.table
    assert study.axes == ("income", "bounds")
    assert list(zip(table["income"], table["bounds"], strict=True)) == grid
    assert table.index[:2].tolist() == ["base", "income=0.0003, bounds=0.2"]
    assert table["objective"].fillna(math.inf).tolist() == pytest.approx(expected, rel=1e-6)
    assert (table["status"] == "infeasible").tolist() == np.isinf(expected).tolist()
    assert seen[-1] == (12, 12)


D = tf.Weight("D")


@pytest.mark.parametrize(
    ("rule", "value", "meant"),
    [
        (D == 0.1, 0.3, D == 0.3),
        (D >= 0.1, -math.inf, None),
        (D >= 0.3, None, None),
        (D.between(0, 1), [0.2, 0.3], D.between(0.2, 0.3)),
        (D.between(0, 1), (0.2, None), D >= 0.2),
        ((D >= 0.1).soft(1e-3), 0.9, (D >= 0.9).soft(1e-3)),
        ((D >= 0.1).soft(1e-3), (0.9, 1), (D >= 0.9).soft(1e-3)),
        (D <= 1, tf.Weight("C") >= 0.5, tf.Weight("C") >= 0.5),
        (tf.Bounds(0.1, None), 0.4, tf.Bounds(0.1, 0.4)),
        (tf.Bounds(0, 1), (0.2, 0.3), tf.Bounds(0.2, 0.3)),
        (tf.Fixed({"D": 0.1}), 0.4, tf.Fixed({"D": 0.4})),
        (tf.MaxAssets(3), np.int64(2), tf.MaxAssets(2)),
        (tf.MinPosition(0.01), 0.3, tf.MinPosition(0.3)),
    ],
    ids=str,
)
def test_each_kind_of_value(returns, rule, value, meant):
    free = tf.Problem(returns).minimize(tf.CVaR(0.95))
    table = tf.sweep(free.subject_to(x=rule), {"x": [value]}).table
    expected = tf.solve(free if meant is None else free.subject_to(x=meant)).objective
    assert table["objective"].iloc[1] == pytest.approx(expected, rel=1e-6)
    assert table["objective"].iloc[0] != pytest.approx(expected, rel=1e-4)


def test_names_never_collide(problem):
    study = tf.sweep(problem, {"d": [0.1, 0.1]}, {"d": D})
    assert study.axes == ("d limit",)
    assert study.table.index.tolist() == ["base", "d=0.1", "d=0.1 (2)"]


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({}, "dict of lists"),
        ({"incom": [1]}, "Did you mean 'income'"),
        ({"d": 0.1}, "must be a list"),
        ({"d": []}, "is empty"),
        ({"d": [math.nan]}, "Cannot set 'd' to nan"),
        ({"d": ["10%"]}, "finite number"),
        ({"d": [tf.Weight("Z") <= 1]}, "Z"),
        ({"bounds": [-0.1]}, "above the upper"),
        ({"range": [0.1]}, "pairs"),
        ({"caps": [0.1]}, "no single limit"),
        ({"d": range(10**6), "income": range(10**9)}, "the most is 100,000"),
        ({"d": itertools.count()}, "the most is 100,000"),
    ],
)
def test_bad_grids_are_refused(problem, limits, message):
    problem = problem.subject_to(range=D.between(0, 1), caps=tf.Bounds(0, {"A": 0.5}))
    with pytest.raises(tf.InputError, match=message):
        tf.sweep(problem, limits)
