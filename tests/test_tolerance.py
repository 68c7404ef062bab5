"""`detect` to a tolerance, and what it says limits an error."""

import numpy as np
import pytest

import orthosift as osf
from orthosift_problems import problem, sparse_polynomial

FOURIER = osf.basis("fourier", 6)


def far(x):
    t = 2 * np.pi * x
    return np.exp(np.sin(t[:, 1]) * np.cos(t[:, 4])) + 0.4 * np.cos(13 * t[:, 0] + 11 * t[:, 2] + 3 * t[:, 5])


def smooth(x):
    return np.exp(x[:, 0] * x[:, 1] / 2) + x[:, 2] ** 3


def error(e, f):
    x = e.basis.from_uniform(np.random.default_rng(1).random((2000, e.basis.dimension)))
    y = f(x)
    return np.sqrt(np.mean(np.abs(e(x) - y) ** 2, axis=0)) / y.std(axis=0)


def stopped_by(kind, f, basis=FOURIER, **options):
    with pytest.warns(osf.OrthosiftWarning, match=kind):
        e = osf.detect(f, basis, rng=0, **options)
    assert [finding.kind for finding in e.findings] == [kind]
    return e


@pytest.mark.parametrize(
    ("f", "basis", "rtol", "options"),
    [
        (far, FOURIER, 1e-6, {}),
        (far, FOURIER, 1e-3, {"method": "lattice", "strategy": "dyadic", "workers": 2}),
        (far, FOURIER, 1e-4, {"space": osf.FullGrid(16), "refit": True}),
        (lambda x: np.exp(2j * np.pi * (x @ [90, -3])), osf.basis("fourier", 2), 1e-9, {}),
        (lambda x: np.abs(x[:, 0] - 0.3), osf.basis("chebyshev", 1), 1e-3, {}),
        (smooth, osf.basis("legendre", 3), 1e-8, {"method": "montecarlo"}),
        (smooth, osf.basis("legendre", 3), 1e-4, {"method": "sparse"}),
        (smooth, osf.basis("wavelet", 3), 0.1, {}),
        (lambda x: np.c_[1e9 * far(x), 1e-9 * np.cos(80 * np.pi * x[:, 3])], FOURIER, 1e-3, {}),
    ],
)
def test_the_tolerance_is_met(f, basis, rtol, options):
    e = osf.detect(f, basis, rtol=rtol, rng=0, **options)
    assert np.all(error(e, f) < 1.2 * rtol)
    assert np.all(e.error_estimate <= rtol)
    assert not e.findings


def test_it_costs_a_few_times_a_well_chosen_pair_and_keeps_no_more_terms():
    chosen = osf.detect(far, FOURIER, osf.HyperbolicCross(512), 60, rng=0)
    e = osf.detect(far, FOURIER, rtol=1.5 * float(error(chosen, far)), rng=0)
    assert e.samples < 3 * chosen.samples
    assert len(e.indices) <= 66


def test_failed_points_are_left_out():
    with pytest.warns(osf.OrthosiftWarning, match="failed"):
        e = osf.detect(
            lambda x: np.where(x[:, 0] * 1e6 % 1 < 0.05, np.nan, smooth(x)),
            osf.basis("legendre", 3),
            rtol=1e-2,
            on_nonfinite="drop",
            rng=0,
        )
    assert error(e, smooth) < 1.2e-2


def test_noise_ends_the_run_below_its_own_size():
    rng = np.random.default_rng(0)
    e = stopped_by("noise", lambda x: far(x) + rng.normal(0, 0.01, len(x)), rtol=1e-6)
    assert error(e, far) < 0.01


@pytest.mark.parametrize(("limit", "reached"), [(300, 1.1), (40_000, 0.1)])
def test_the_limit_on_samples_returns_the_best_so_far(limit, reached):
    e = stopped_by("samples", far, rtol=1e-12, max_samples=limit)
    assert e.samples <= limit
    assert e.error_estimate == pytest.approx(error(e, far), rel=0.3)
    assert e.error_estimate < reached


def test_memory_a_space_and_a_sparsity_are_limits_too():
    assert stopped_by("memory", far, rtol=1e-12, max_memory=4e5).error_estimate < 0.5
    assert stopped_by("space", far, rtol=1e-6, space=osf.HyperbolicCross(128)).error_estimate > 0.3
    assert len(stopped_by("sparsity", far, rtol=1e-6, sparsity=11).indices) == 11


@pytest.mark.parametrize("method", ["multilattice", "lattice", "sparse"])
def test_validation_names_what_limits_the_error(method):
    options = {"validate": 300, "method": method}
    stopped_by("space", far, space=osf.HyperbolicCross(64), sparsity=40, **options)
    stopped_by("sparsity", far, space=osf.HyperbolicCross(512), sparsity=7, **options)


def test_validation_blames_the_sparsity_for_many_equal_terms():
    stopped_by("sparsity", sparse_polynomial(FOURIER, 60, 16), space=osf.FullGrid(16), sparsity=8, validate=300)


def test_validation_tells_a_tight_space_from_a_generous_one():
    f = problem("chebyshev-9d")
    stopped_by("space", f, f.basis, space=f.space(3), sparsity=200, validate=300)
    stopped_by("sparsity", f, f.basis, space=f.space(7), sparsity=30, validate=300)


@pytest.mark.parametrize("options", [{}, {"sparsity": 5}, {"rtol": 0}, {"rtol": "fine"}])
def test_a_call_without_a_usable_tolerance_or_space_is_refused(options):
    with pytest.raises(osf.OrthosiftError, match="rtol"):
        osf.detect(far, FOURIER, **options)
