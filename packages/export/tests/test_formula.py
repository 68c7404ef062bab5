"""A formula is run as Python, and compared with the expansion."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import orthosift as osf
from orthosift.plugin import Link, Pieces
from orthosift_export import formula

FUNCTIONS = {name: getattr(np, name) for name in ("clip", "cos", "exp", "log", "pi", "sin")}


def projected(f, inputs, degree, **fields):
    """Return the terms of `f` up to a degree, by least squares."""
    basis = osf.basis("mixed", inputs=inputs)
    ranges = [
        np.arange(max(low, -degree), min(high, degree) + 1, dtype=int)
        for low, high in (f.index_range for f in basis.factors)
    ]
    indices = np.stack(np.meshgrid(*ranges), -1).reshape(-1, basis.dimension)
    x = basis.from_uniform(np.random.default_rng(0).random((10 * len(indices), basis.dimension)))
    c = np.linalg.lstsq(basis.values(indices, x), f(*x.T), rcond=None)[0]
    return osf.Expansion(basis, indices, (c + c[basis.partners(indices)].conj()) / 2, real=True, **fields)


@pytest.mark.parametrize(
    ("f", "inputs", "text"),
    [
        (lambda a, b: 3 - a + 2 * a * b**2, {"a": (1, 4), "b": stats.norm(5, 2)}, "y = 3 - a + 2*a*b**2"),
        (lambda a: (a - 1400) ** 2 / 280**2, {"a": (1120, 1680)}, "u_a = (a - 1400)/280\ny = u_a**2"),
        (lambda a: -2 * np.log(a), {"a": stats.lognorm(0.3, scale=5)}, "y = -2*log(a)"),
        (lambda a: 4 * np.sin(np.radians(2 * a)), {"a": ("fourier", 0, 360)}, "y = 4*sin(4*pi*a/360)"),
        (lambda a: 7 + 5 * (a == 2), {"a": ["raw", "oiled", "it's"]}, 'y = 7 + 5*(a == "it\'s")'),
        (lambda a, b: a + b, {"y": (0, 1), "a\nb": (0, 1)}, "# x1 is 'a\\nb'\n# y_ is 'y'\ny_ = x1 + y"),
        (lambda a: 0 * a, {"a": (0, 1)}, "y = 0"),
    ],
)
def test_a_simple_function_reads_as_itself(f, inputs, text):
    assert formula(projected(f, inputs, 2)) == text


@pytest.mark.parametrize("digits", [3, 9])
def test_the_formula_has_the_digits_asked_for(digits):
    def f(length, angle, wind):
        return np.column_stack([1e4 + np.exp(length / 500) * np.cos(np.radians(angle) + 1), wind * length / 1e3])

    wind = stats.weibull_min(2)
    inputs = {"length": (1120, 1680), "angle": ("fourier", -180, 180), "wind": wind}
    e = projected(f, inputs, 3, output_names=("force", "drag"), output_range=(0.5, None))
    x = e.basis.from_uniform(np.random.default_rng(1).random((200, 3)))
    names = FUNCTIONS | dict(zip(inputs, x.T, strict=True)) | {"score": lambda v: stats.norm.ppf(wind.cdf(v))}
    exec(formula(e, digits), names)
    errors = np.column_stack([names["force"], names["drag"]]) - e(x)
    assert (np.sqrt(np.mean(errors**2, axis=0)) < 10.0 ** (1 - digits) * e.std).all()


def test_a_long_expansion_is_refused_and_a_high_degree_is_named():
    basis = osf.basis("legendre", 1)
    with pytest.raises(osf.ArgumentError, match=r"201 terms.*tolerance"):
        formula(osf.Expansion(basis, np.arange(201)[:, None], np.ones(201)))
    lines = formula(osf.Expansion(basis, [[50]], [2.0])).splitlines()
    assert lines == ["# phi(k, x0) is function k of legendre on [-1, 1]", "y = 2*phi(50, x0)"]


def run(text, e, *outputs):
    x = e.basis.from_uniform(np.random.default_rng(1).random((4000, e.basis.dimension)))
    exec(text, names := FUNCTIONS | dict(zip(e.names, x.T, strict=True)))
    return np.column_stack([names[output] for output in outputs]), e(x).reshape(len(x), -1)


BEAM = {"length": (1120, 1680), "load": stats.norm(200, 10)}


@pytest.mark.parametrize("tolerance", [0.05, 1e-3, 1e-8])
@pytest.mark.parametrize("in_pieces", [False, True])
def test_a_shortened_formula_is_as_good_as_it_says(tolerance, in_pieces):
    e = projected(lambda a, b: 1e5 * b * np.exp(a / 400), BEAM, 6, error_estimate=0, units={"y": "Pa", "length": "mm"})
    if in_pieces:
        gate, other = (projected(f, BEAM, 4) for f in (lambda a, b: a / 7 - b, lambda a, b: 1e8 * np.sin(a / 300)))
        e = replace(e, pieces=(Pieces((0,), (e, other), gate, Link(-1e9 / 3, np.inf, 1e9 / 7)),))
    text = formula(e, tolerance=tolerance)
    found, wanted = run(text, e, "y")
    error = np.sqrt(np.mean((found - wanted) ** 2))
    assert error < tolerance * wanted.std()
    assert "length: from 1120 to 1680 mm" in text
    if tolerance > 1e-8:
        assert float(re.search(r"'y': (\S+) Pa", text)[1]) == pytest.approx(error, rel=0.2)
    if tolerance == 0.05 and not in_pieces:
        digits = [number.replace(".", "").strip("0") for number in re.findall(r"[\d.]+", text.split("y = ")[1])]
        assert max(map(len, digits)) <= 4


def test_quantities_are_chosen_in_order_with_their_pieces():
    def f(a, b):
        return np.column_stack([a, b, a * b, a + b])

    e = projected(f, BEAM, 1, output_names=("stress", "mass", "tip[0]", "tip[1]"), units={"tip": "mm"})
    gate, part = projected(lambda a, b: b - 200, BEAM, 1), projected(lambda a, b: np.column_stack([-a, -b]), BEAM, 1)
    e = replace(e, pieces=(Pieces((0, 3), (part, replace(part, coefficients=2 * part.coefficients)), gate),))
    text = formula(e, outputs=["tip", "stress"])
    found, wanted = run(text, e, "tip_0", "tip_1", "stress")
    np.testing.assert_allclose(found, wanted[:, [2, 3, 0]], rtol=1e-5)
    assert "tip_1 is in mm" in text
    assert "mass" not in text
