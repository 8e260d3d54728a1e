"""Small cases that mark the limits of what the papers claim."""

import math

import numpy as np

import tailfolio as tf
from tests.support.reference import CASES, matches


def test_the_worst_case_skips_an_impossible_loss_and_shares_a_tie():
    case = CASES["worst_case"]
    assert tf.estimate(tf.WorstLoss(), **case["inputs"]).value == matches(case)
    assert tf.WorstLoss().scenario_weights(**case["inputs"]) == matches(case, "q")


def test_evars_bound_is_not_convex_in_the_aversion():
    case = CASES["evar_z_form_not_convex"]
    given = case["inputs"]
    sample = {"losses": given["losses"], "probabilities": given["probabilities"]}
    penalty = -math.log(1 - given["confidence"])
    bounds = [tf.Entropic(z).value(**sample) + penalty / z for z in given["z"]]
    assert bounds == matches(case)
    assert bounds[1] > (bounds[0] + bounds[2]) / 2


def test_a_coin_toss_between_equal_cvars_is_riskier():
    case = CASES["cvar_not_invariant_under_randomisation"]
    first, second = case["inputs"]["first"], case["inputs"]["second"]
    mixed = {
        "losses": first["losses"] + second["losses"],
        "probabilities": np.append(first["probabilities"], second["probabilities"]) / 2,
    }
    measure = tf.CVaR(case["inputs"]["confidence"])
    assert [measure.value(**law) for law in (first, second, mixed)] == matches(case)
