import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tailfolio.problems.files.loading import read_mandate

TABLE = pd.DataFrame({"US equity": [0.01, -0.02], "Hard\u00a0space": [0.0, 0.01]})


@pytest.fixture
def load(tmp_path):
    def load(text, head="format = 1"):
        (tmp_path / "p.toml").write_text(f"{head}\n{text}\n", "utf-8")
        return read_mandate(tmp_path / "p.toml", TABLE).problem

    return load


def limit(load, text):
    return load(f'[limits]\nnew = "{text}"').constraints["new"]


def test_a_flat_sum_may_be_long(load):
    multiples = np.random.default_rng(1).uniform(-1, 1, 3000)
    terms = "".join(f"{multiple:+.3e} * Weight('US equity') " for multiple in multiples)
    rule = limit(load, f"(-1 <= 2 * ({terms}) - 1 <= 1).soft(3)")
    expected = [2 * float(f"{multiple:.3e}") for multiple in multiples]
    assert [multiple for multiple, _ in rule.term.summands()] == expected
    assert (rule.term.constant, rule.lower, rule.upper, rule.penalty) == (-1, -1, 1, 3)


def test_long_sums_side_by_side_stay_apart(load):
    rule = limit(load, f"Bounds({'1 - 1 - -1 - 1 + ' * 400}0, upper={'+'.join('1' * 1501)})")
    assert (rule.lower, rule.upper) == (0, 1501)


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u2009"], ids=ascii)
def test_pasted_spaces_and_signs_are_plain_ones(load, space):
    pasted = "Weight('US equity') \u2212 Mean() >= \u22120.1\u200b".replace(" ", space)
    assert limit(load, pasted) == (tf.Weight("US equity") - tf.Mean() >= -0.1)


def test_a_name_keeps_a_no_break_space_of_its_own(load):
    assert limit(load, "Weight('Hard\u00a0space') <= 1") == (tf.Weight("Hard\u00a0space") <= 1)


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ('format = "1"', 'no quotes or point; not "1". Write: format = 1'),
        ("format = 1.0", "no quotes or point; not 1.0"),
        ("[limits]\nformat = 1", "before the first"),
        ("format\u00a0= 1", "no-break space"),
        ("format = 1\ngroups = {}\n[factors.loans]", "factors.loans.saved: This key is needed"),
        (
            "format = 1\n" + "".join(f"[cases.c{number}]\n" for number in range(10_001)),
            "at most 10,000 cases, and this has 10,001",
        ),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_a_slip_is_named_in_our_own_words(load, head, message):
    with pytest.raises(tf.InputError, match=message):
        load("", head)
