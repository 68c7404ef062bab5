import threading
from fractions import Fraction

import numpy as np
import pytest

import orthosift as osf

BASIS, SPACE = osf.basis("fourier", 3), osf.FullGrid(6)


def waves(x):
    return 3 + 4 * np.cos(2 * np.pi * (5 * x[:, 0] - 2 * x[:, 2])) + np.sin(2 * np.pi * x[:, 1])


WAVES = {(0, 0, 0): 3, (5, 0, -2): 2, (-5, 0, 2): 2, (0, 1, 0): -0.5j, (0, -1, 0): 0.5j}


def run(f=waves, basis=BASIS, space=SPACE, **options):
    return osf.detect(f, basis, space, **{"sparsity": 10, "rng": 0, **options})


def terms(e):
    return dict(zip(map(tuple, e.indices.tolist()), e.coefficients, strict=True))


@pytest.mark.parametrize("scale", [1e-200, 1e-15, 1.0, 1e15, 1e200])
def test_the_default_threshold_follows_the_size_of_f(scale):
    found = terms(run(lambda x: scale * waves(x)))
    assert {k: c / scale for k, c in found.items()} == pytest.approx(WAVES)


def test_zero_has_no_terms():
    e = run(lambda x: np.zeros(len(x)))
    assert (len(e.indices), e.mean, e.variance, e([0.1, 0.2, 0.3])) == (0, 0, 0, 0)


def test_a_constant_has_one_term():
    assert terms(run(lambda x: np.full(len(x), 7))) == pytest.approx({(0, 0, 0): 7})


def test_one_input():
    e = run(lambda x: np.exp(6j * np.pi * x[:, 0]), osf.basis("fourier", 1))
    assert terms(e) == pytest.approx({(3,): 1})
    assert not e.real


@pytest.mark.parametrize(("sparsity", "count"), [(1, 1), (2, 1), (3, 3), (4, 3), (5, 5)])
def test_a_real_function_keeps_whole_pairs(sparsity, count):
    e = run(sparsity=sparsity, local_sparsity=10)
    assert terms(e) == pytest.approx(dict(list(WAVES.items())[:count]))
    assert e(np.zeros((2, 3))).dtype == float


def test_a_threshold_alone_is_absolute():
    assert set(terms(run(sparsity=None, threshold=0.6))) == set(list(WAVES)[:3])


def test_a_threshold_above_everything_warns():
    with pytest.warns(osf.OrthosiftWarning, match="Lower the threshold"):
        assert len(run(threshold=100).indices) == 0


def test_the_record_accounts_for_every_sample():
    counts = []
    e = run(lambda x: counts.append(len(x)) or waves(x), refit=True, validate=50)
    assert [step.inputs for step in e.steps] == [(0,), (1,), (2,), (0, 1), (0, 1, 2), (0, 1, 2)]
    assert [(step.candidates, step.kept) for step in e.steps] == [(13, 3)] * 3 + [(9, 5), (15, 5), (5, 5)]
    assert e.samples == sum(counts) == 50 + sum(step.samples for step in e.steps)
    assert terms(e) == pytest.approx(WAVES)


def test_the_estimate_is_the_share_of_the_missing_terms():
    with pytest.warns(osf.OrthosiftWarning, match="the sparsity, 3, limits it"):
        e = run(sparsity=3, local_sparsity=10, validate=4000)
    assert e.error_estimate == pytest.approx(np.sqrt(0.5 / 8.5), rel=0.05)


def test_outputs_of_any_size_share_the_terms():
    e = run(lambda x: np.column_stack([1e12 * waves(x), 1e-12 * np.cos(2 * np.pi * x.sum(axis=1))]))
    assert terms(e)[1, 1, 1] / [1e12, 1e-12] == pytest.approx([0, 0.5])
    assert terms(e)[5, 0, -2] / [1e12, 1e-12] == pytest.approx([2, 0])


def test_f_may_overwrite_its_argument_and_reuse_its_result():
    buffer = np.empty(10_000)

    def f(x):
        buffer[: len(x)], x[:] = waves(x), np.nan
        return buffer[: len(x)]

    assert terms(run(f, validate=10)) == pytest.approx(WAVES)


def test_workers_do_not_change_the_result_and_one_worker_means_one_thread():
    threads = set()

    def f(x):
        threads.add(threading.get_ident())
        return np.exp(np.sin(2 * np.pi * x).prod(axis=1))

    alone = run(f, osf.basis("fourier", 4), strategy="dyadic")
    assert threads == {threading.get_ident()}
    together = run(f, osf.basis("fourier", 4), strategy="dyadic", workers=3)
    assert len(threads) > 1
    assert np.array_equal(alone.indices, together.indices)
    assert np.array_equal(alone.coefficients, together.coefficients)


def test_progress_is_silent_unless_asked_for(capsys):
    reports = []
    e = run(progress=reports.append)
    assert [(r.done, r.total) for r in reports] == [(n, 5) for n in range(1, 6)]
    assert reports[-1].samples == e.samples
    assert capsys.readouterr() == ("", "")
    run(progress=True)
    assert "100%" in capsys.readouterr().err


def test_a_step_past_the_limit_is_refused_before_it_samples():
    counts = []
    with pytest.raises(osf.LimitError, match="max_samples"):
        run(lambda x: counts.append(len(x)) or waves(x), max_samples=100)
    assert counts == [65]


def test_an_exception_in_f_reaches_the_caller():
    def f(x):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        run(f)


def test_failed_points_are_dropped_and_located():
    with pytest.warns(osf.OrthosiftWarning, match="cluster at x1 between 0.9"):
        e = run(lambda x: np.where(x[:, 1] > 0.93, np.nan, waves(x)), on_nonfinite="drop", iterations=8)
    assert (e.failed[:, 1] > 0.93).all()
    assert {k: terms(e)[k] for k in WAVES} == pytest.approx(WAVES, abs=1e-3)


def test_numbers_of_other_types_are_taken():
    assert terms(run(lambda x: [Fraction(1, 2)] * len(x), sparsity=1e1)) == pytest.approx({(0, 0, 0): 0.5})


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"sparsity": None}, ValueError, "sparsity .* threshold"),
        ({"sparsity": 0}, ValueError, "sparsity"),
        ({"sparsity": 2.5}, ValueError, "whole number"),
        ({"iterations": "5"}, TypeError, "iterations"),
        ({"threshold": -1}, ValueError, "threshold"),
        ({"method": "latice"}, ValueError, "Did you mean 'lattice'"),
        ({"method": 3}, TypeError, "Method"),
        ({"strategy": "random"}, ValueError, "dyadic"),
        ({"rng": -1}, ValueError, "rng"),
        ({"on_nonfinite": "skip"}, ValueError, "'drop'"),
        ({"method": "lattice", "on_nonfinite": "drop"}, ValueError, "needs every node.*montecarlo"),
        ({"method": "lattice", "basis": osf.basis("legendre", 3)}, ValueError, "does not suit.*montecarlo"),
        ({"basis": "fourier"}, TypeError, "orthosift.basis"),
        ({"space": 8}, TypeError, "FullGrid"),
        ({"space": osf.FullGrid(10**12)}, ValueError, "Shrink"),
        ({"max_memory": 1000}, ValueError, "max_memory"),
        ({"f": None}, TypeError, "function"),
        ({"f": np.sum}, ValueError, "for point in x"),
        ({"f": lambda x: None}, ValueError, "returned None"),
        ({"f": lambda x: x.T}, ValueError, "column_stack"),
        ({"f": lambda x: np.where(x[:, 0] > 0.5, np.nan, 1)}, ValueError, "NaN at .* first at x0=0"),
        ({"f": lambda x: np.ma.masked_greater(x[:, 0], 0.5)}, ValueError, "NaN"),
    ],
)
def test_mistakes_are_named(options, kind, words):
    with pytest.raises(kind, match=words) as caught:
        run(**options)
    assert isinstance(caught.value, osf.OrthosiftError)
