"""An exception, a NaN or a time-out: stop, retry, or go on without the point."""

import sys
import threading

import numpy as np
import pytest

import orthosift as osf
from orthosift_models import BlackBox, read_journal

INPUTS = {"length": (0, 1), "load": (0, 1)}
BASIS = osf.basis("mixed", inputs=INPUTS)
X = np.column_stack([np.arange(8) / 8, np.full(8, 0.5)])


def sample(f, **options):
    with osf.Sampler(f, BASIS, **options) as sampler:
        return sampler(X)[:, 0]


def failing(how, calls=None):
    def model(x):
        if calls is not None:
            calls.append(x[0])
        return how() if x[0] == 0.375 else x[0]

    return model


FAILURES = [
    (lambda: 1 / 0, "ZeroDivisionError: division by zero"),
    (lambda: sys.exit(2), "SystemExit: 2"),
    (lambda: np.nan, "it returned NaN"),
    (lambda: -np.inf, "it returned infinity"),
    (lambda: np.ma.masked, "it returned NaN"),
    (lambda: None, "it returned None in place of numbers"),
    (lambda: "1.5", "it returned '1.5' in place of numbers"),
]


@pytest.mark.parametrize(("how", "cause"), FAILURES)
def test_by_default_a_failure_stops_with_the_point_the_cause_and_the_way_out(tmp_path, how, cause):
    with pytest.raises(osf.ModelError, match=rf"length=0.375, load=0.5: {cause}\. .*kept in.*on_nonfinite='drop'"):
        sample(BlackBox(failing(how), journal=tmp_path / "j"))
    assert read_journal(tmp_path / "j").causes == ("", "", "", cause)
    calls = []
    repaired = BlackBox(failing(lambda: 0.375, calls), journal=tmp_path / "j", accept_changed_model=True)
    assert np.array_equal(sample(repaired), X[:, 0])
    assert calls == X[3:, 0].tolist()


def test_the_models_exception_is_the_cause():
    with pytest.raises(osf.ModelError) as failure:
        sample(BlackBox(failing(lambda: 1 / 0)))
    assert isinstance(failure.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize(("how", "cause"), FAILURES)
def test_a_dropped_point_is_nan_and_is_listed(how, cause):
    f = BlackBox(failing(how))
    assert np.flatnonzero(np.isnan(sample(f, on_nonfinite="drop"))).tolist() == [3]
    assert [(point.tolist(), why) for point, why in f.failures] == [([0.375, 0.5], cause)]


def test_a_dropped_point_is_tried_again_only_on_request(tmp_path):
    calls = []
    model = failing(lambda: np.nan, calls)
    for retry_failed, expected in ((False, 8), (False, 8), (True, 9)):
        f = BlackBox(model, journal=tmp_path / "j", retry_failed=retry_failed)
        sample(f, on_nonfinite="drop")
        assert (len(calls), len(f.failures)) == (expected, 1)


def test_retries():
    answers = iter([np.nan, None, 0.375])
    assert np.array_equal(sample(BlackBox(failing(lambda: next(answers)), retries=2)), X[:, 0])
    calls = []
    with pytest.raises(osf.ModelError, match="in each of 3 attempts"):
        sample(BlackBox(failing(lambda: np.nan, calls), retries=2))
    assert calls.count(0.375) == 3


def test_a_time_out():
    released = threading.Event()
    try:
        with pytest.raises(osf.ModelError, match=r"length=0.375.*time-out of 1 s"):
            sample(BlackBox(failing(released.wait), timeout=1))
    finally:
        released.set()


def test_a_vectorised_call_that_raises_is_halved_until_the_point_is_found():
    def model(x):
        if 0.375 in x[:, 0]:
            raise ValueError("singular")
        return x[:, 0]

    expected = np.where(X[:, 0] == 0.375, np.nan, X[:, 0])
    assert np.array_equal(sample(BlackBox(model, True), on_nonfinite="drop"), expected, equal_nan=True)
    with pytest.raises(osf.ModelError, match=r"in a call with 8 points \(batch_size=1"):
        sample(BlackBox(model, True))


def test_the_good_rows_of_a_vectorised_call_are_kept(tmp_path):
    f = BlackBox(lambda x: np.where(x == 0.375, np.nan, x), True, journal=tmp_path / "j")
    with pytest.raises(osf.ModelError, match=r"length=0\.375"):
        sample(f)
    assert read_journal(tmp_path / "j").status.tolist().count("done") == 7


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (BlackBox(np.sum, True), "leave vectorized out"),
        (BlackBox(np.diag), "a flat list"),
        (BlackBox(failing(lambda: [1, 2])), "same outputs every time"),
    ],
)
def test_a_wrong_shape_is_never_dropped(f, message):
    with pytest.raises(osf.ModelError, match=message):
        sample(f, on_nonfinite="drop")


def test_dropping_does_not_hide_a_model_that_never_works():
    with pytest.warns(osf.OrthosiftWarning, match="Every run so far has failed.*IndexError"):
        sample(BlackBox(lambda x: x[2]), on_nonfinite="drop")


def test_a_study_reports_how_many_failed_and_where():
    def model(x):
        if x[1] > 0.8:
            raise ValueError("buckled")
        return x[0] * x[1]

    f = BlackBox(model)
    with pytest.warns(osf.OrthosiftWarning, match=r"failed at \d+ of \d+ points.*where load is above about 0\.[78]"):
        expansion = osf.approximate(f, INPUTS, 100, rng=0, on_nonfinite="drop")
    assert len(expansion.failed) == len(f.failures) > 0
    assert expansion(X) == pytest.approx(X.prod(axis=1), abs=1e-9)


def test_a_method_that_needs_every_node_names_one_that_does_not():
    with pytest.raises(osf.ArgumentError, match=r"needs every node.*montecarlo"):
        osf.detect(BlackBox(sum), osf.basis("fourier", 2), osf.FullGrid(2), 3, method="lattice", on_nonfinite="drop")


def test_a_journal_in_the_place_of_vectorized_is_refused():
    with pytest.raises(osf.ArgumentTypeError, match="journal="):
        BlackBox(sum, "runs.sqlite")


def test_a_model_of_many_points_is_told_to_say_so():
    with pytest.raises(osf.ModelError, match="set vectorized to true"):
        osf.approximate(BlackBox(lambda x: x[:, 0]), [(0, 1)], 10)
