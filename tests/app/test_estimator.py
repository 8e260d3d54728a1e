import pickle
import sys

import numpy as np
import polars as pl
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import check_estimator

import tailfolio as tf

RETURNS = tf.sample_market().returns[:400]


def best(returns, measure, cap=None):
    return tf.solve(tf.Problem(returns).minimize(measure).subject_to(tf.Bounds(0, cap))).weights


def test_a_grid_search_scores_each_measure_by_the_same_out_of_sample_tail():
    grid = {"measure": [tf.CVaR(0.9), tf.Volatility()], "max_weight": [0.2, 0.5]}
    split = TimeSeriesSplit(2, test_size=100)
    search = GridSearchCV(tf.PortfolioEstimator(), grid, cv=split, error_score="raise").fit(RETURNS)
    results = search.cv_results_
    for params, score in zip(results["params"], results["split1_test_score"], strict=True):
        weights = best(RETURNS[:300], params["measure"], params["max_weight"])
        assert score == pytest.approx(np.sort(RETURNS[300:] @ weights)[:5].mean())
    assert search.predict(RETURNS) == pytest.approx(RETURNS @ search.best_estimator_.weights_)


def test_cloning_and_pickling():
    model = tf.PortfolioEstimator(tf.EVaR(0.9), constraints={"gold": tf.Weight("Gold") >= 0.3})
    assert model.fit(RETURNS).weights_["Gold"] == pytest.approx(0.3)
    assert clone(model).get_params() == model.get_params()
    assert pickle.loads(pickle.dumps(model)).score(RETURNS) == model.score(RETURNS)
    with pytest.raises(NotFittedError):
        clone(model).predict(RETURNS)


def test_a_pipeline():
    pipeline = make_pipeline(FunctionTransformer(np.expm1), tf.PortfolioEstimator())
    fitted = pipeline.fit(np.log1p(RETURNS)).predict(np.log1p(RETURNS))
    assert fitted == pytest.approx(RETURNS @ best(RETURNS, tf.CVaR(0.95)))


def test_polars_frames_and_arrays_in_a_search():
    frame = pl.DataFrame({"day": list(RETURNS.index.date), **RETURNS.to_dict("list")})
    search = GridSearchCV(tf.PortfolioEstimator(), {"max_weight": [0.3]}, cv=TimeSeriesSplit(2))
    expected = search.fit(RETURNS).best_score_
    assert search.fit(frame).best_score_ == pytest.approx(expected)
    assert search.feature_names_in_.tolist() == RETURNS.columns.tolist()
    assert search.fit(RETURNS.to_numpy()).best_score_ == pytest.approx(expected)


def test_columns_are_matched_by_name():
    model = tf.PortfolioEstimator().fit(RETURNS)
    assert model.predict(RETURNS.iloc[:, ::-1]) == pytest.approx(RETURNS @ model.weights_)
    with pytest.raises(tf.InputError, match="lack Gold"):
        model.predict(RETURNS.rename(columns={"Gold": "Silver"}))


def test_a_whole_problem_or_a_function_or_an_aversion():
    def build(scenarios):
        return tf.Problem(scenarios).maximize(tf.Mean() - 0.1 * tf.CVaR(0.95))

    expected = tf.solve(build(RETURNS)).weights
    for given in ({"problem": build}, {"problem": build(RETURNS[:50])}, {"risk_aversion": 0.1}):
        model = clone(tf.PortfolioEstimator(**given)).fit(RETURNS)
        assert model.weights_.to_numpy() == pytest.approx(expected)
    with pytest.raises(tf.InputError, match="either problem or max_weight"):
        tf.PortfolioEstimator(problem=build, max_weight=0.2).fit(RETURNS)
    with pytest.raises(tf.InputError, match="Did you mean 'max_weight'"):
        model.set_params(max_wieght=0.2)


def test_sample_weights_are_relative_probabilities():
    model = tf.PortfolioEstimator().fit(RETURNS, sample_weight=np.repeat([0, 3], 200))
    assert model.weights_.to_numpy() == pytest.approx(best(RETURNS[200:], tf.CVaR(0.95)))


def test_it_works_without_scikit_learn(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("sklearn")]:
        monkeypatch.setitem(sys.modules, name, None)
    model = tf.PortfolioEstimator(score_measure=-tf.Mean())
    with pytest.raises(tf.InputError, match="Call fit first"):
        model.predict(RETURNS)
    assert model.fit(RETURNS).score(RETURNS) == pytest.approx(model.predict(RETURNS).mean())


def test_bounds_among_the_constraints_never_lift_the_cap():
    floors = tf.Bounds({"Technology": 0.05}, None)
    with pytest.raises(tf.InputError, match="would replace max_weight"):
        tf.PortfolioEstimator(max_weight=0.2, constraints=[floors]).fit(RETURNS)
    weights = tf.PortfolioEstimator(max_weight=0.2, constraints={"f": floors}).fit(RETURNS).weights_
    assert weights.max() == 0.2
    assert weights["Technology"] >= 0.05


def test_weights_fitted_to_an_array_meet_a_frame_by_position():
    model = tf.PortfolioEstimator().fit(RETURNS.to_numpy())
    assert model.predict(RETURNS) == pytest.approx(RETURNS.to_numpy() @ model.weights_.to_numpy())


def test_metadata_routing_passes_weights_only_where_they_are_asked_for():
    weights, split = np.tile([0, 1], 200), TimeSeriesSplit(2, test_size=100)
    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(FunctionTransformer(), tf.PortfolioEstimator()).fit(RETURNS)
        assert pipeline.score(RETURNS) == pytest.approx(
            np.sort(pipeline.predict(RETURNS))[:20].mean()
        )
        search = GridSearchCV(tf.PortfolioEstimator(), {"max_weight": [0.5]}, cv=split)
        with pytest.raises(ValueError, match="set_fit_request"):
            search.fit(RETURNS, sample_weight=weights)
        search.estimator.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        scores = search.fit(RETURNS, sample_weight=weights).cv_results_["split1_test_score"]
    worst = np.sort(RETURNS[301::2] @ best(RETURNS[1:300:2], tf.CVaR(0.95), 0.5))
    assert scores[0] == pytest.approx(worst[:3] @ [0.4, 0.4, 0.2])


WORDING = "It is refused with an InputError that names the cause in other words."
DO_NOT_APPLY = {
    "check_complex_data": WORDING,
    "check_dtype_object": WORDING,
    "check_estimators_empty_data_messages": WORDING,
    "check_estimators_nan_inf": WORDING,
    "check_fit1d": "A single series is a table of one asset.",
    "check_fit2d_predict1d": "A single series is a table of one asset.",
    "check_sample_weights_not_an_array": "X must be a table, and this one has only __array__.",
}


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_own_checks():
    results = check_estimator(tf.PortfolioEstimator(kind="pnl", max_weight=1), on_fail=None)
    failed = {
        each["check_name"]: each["exception"] for each in results if each["status"] == "failed"
    }
    assert len(results) > 40
    assert {name: error for name, error in failed.items() if name not in DO_NOT_APPLY} == {}
