import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import orthosift as osf
from orthosift_sklearn import SeriesRegressor

QUICK = SeriesRegressor(learners=["series"])
X = np.random.default_rng(0).uniform(-1, 1, (80, 3))
Y = 2 + X[:, 0] + X[:, 0] * X[:, 1]


def regressor(**parameters):
    return clone(QUICK).set_params(**parameters)


@pytest.mark.filterwarnings("ignore::orthosift.OrthosiftWarning")  # the checks fit noise, and very few rows
@parametrize_with_checks([QUICK])
def test_scikit_learn_s_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:.*sparsity:orthosift.OrthosiftWarning")
def test_a_search_over_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), regressor())
    search = GridSearchCV(pipeline, {"seriesregressor__sparsity": [2, None]}, cv=2, refit=False).fit(X, Y)
    assert search.best_params_ == {"seriesregressor__sparsity": None}
    assert search.best_score_ > 0.9999


def test_names_reach_the_expansion_and_a_dict_goes_by_name():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(X, columns=["a", "b", "c"])
    model = regressor(inputs={"b": (-1, 1), "a": (-1, 1)}).fit(frame, pd.Series(Y, name="force"))
    assert (model.expansion_.names, model.expansion_.output_names) == (("a", "b", "c"), ("force",))
    assert model.expansion_.sobol_total == pytest.approx([1, 0.25, 0], abs=1e-9)
    basis = osf.basis("legendre", bounds={"c": (-1, 1.03), "b": (-1, 1.02), "a": (-1, 1)})
    assert [f.support[1] for f in regressor(inputs=basis).fit(frame, Y).expansion_.basis.factors] == [1, 1.02, 1.03]
    with pytest.raises(osf.ArgumentError, match="describes a, b, d, but the features are a, b, c"):
        regressor(inputs=dict.fromkeys("abd", (-1, 1))).fit(frame, Y)


def test_a_high_degree_goes_on_in_a_straight_line():
    x = np.cos(np.linspace(0, np.pi, 120))[:, None]
    model = regressor(inputs=[(-1, 1)]).fit(x, np.sin(12 * x[:, 0]))
    assert model.predict([[1.02]]) == pytest.approx([2 * np.sin(12) - np.sin(12 * 0.98)], abs=1e-6)
    assert model.predict([[-3.0]]) == pytest.approx([-np.sin(12) + 4 * (np.sin(6) - np.sin(12))], abs=1e-6)


def test_a_constant_column_several_outputs_and_a_range():
    x = np.column_stack([X[:, :2], np.full(len(X), 7.0)])
    model = regressor().fit(x, np.column_stack([Y, -x[:, 1]]))
    assert model.predict([[2, 0.5, 9]]) == pytest.approx(np.array([[5, -0.5]]))
    assert regressor(output_range=(-10, 10)).fit(x, Y).predict([[99, 0.5, 7]]).tolist() == [10]


@pytest.mark.filterwarnings("ignore::orthosift.OrthosiftWarning")
def test_the_standard_deviation_is_the_noise_inside_and_grows_outside():
    rng = np.random.default_rng(1)
    x = rng.uniform(-1, 1, (400, 2))
    model = SeriesRegressor(learners=["kernel"]).fit(x, 3 * x[:, 0] + 0.1 * rng.normal(size=400))
    values, std = model.predict([[0, 0], [1.5, 0]], return_std=True)
    assert values == pytest.approx([0, 4.5], abs=0.1)
    assert std == pytest.approx([0.1, 1.5], rel=0.25)


def test_skewed_features_keep_their_own_distribution():
    x = np.column_stack([np.exp(2 * X[:, 0]), 1e9 + 0.01 * X[:, 1]])
    assert regressor().fit(x, x[:, 0]).expansion_.mean == pytest.approx(x[:, 0].mean())  # and no warning of coverage


def test_the_line_outside_does_not_take_a_jump_for_a_slope():
    basis = osf.basis("legendre", 1)
    below, above, gate = (osf.Expansion(basis, [[0], [1]], [c, 3**-0.5]) for c in (0, 10, -0.9))
    model = SeriesRegressor()
    model.expansion_ = osf.Expansion(basis, [[0]], [0.5], pieces=(osf.plugin.Pieces((0,), (below, above), gate),))
    assert model.predict([[0.5], [0.95], [1.5]]) == pytest.approx([0.5, 10.95, 11.5])
