"""Exported code against the expansion itself, compiled and imported as a stranger would."""

import ast
import ctypes
import dataclasses
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

import orthosift as osf
from orthosift.plugin import Factor, Link, Pieces, Recurrence, TrigonometricForm
from orthosift_export import c_source, formula, python_source

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wmissing-prototypes", "-Werror"]


class Plain(Factor):
    name = "plain"

    def values(self, k, x):
        return np.where(k == 0, 1, np.sqrt(2)) * np.cos(np.pi * np.outer(x, k))

    def from_uniform(self, u):
        return u


class Cosine(Plain):
    trigonometric_form = TrigonometricForm(lambda t: 1 - abs(1 - 2 * t), even=True)


class Warped(Plain):
    trigonometric_form = TrigonometricForm(lambda t: (1 - abs(1 - 2 * t)) ** 0.5, even=True)

    def values(self, k, x):
        return super().values(k, x**2)

    def from_uniform(self, u):
        return u**0.5


class Circle(Factor):
    """Complex, with a recurrence only."""

    name, index_range, periodic = "circle", (-np.inf, np.inf), True

    def values(self, k, x):
        return self.recurrence(np.abs(k).max(initial=0)).values(k, x)

    def from_uniform(self, u):
        return u

    def recurrence(self, degree):
        def wave(x):
            return np.exp(2j * np.pi * x)

        return Recurrence(wave, lambda x: 2j * np.pi * wave(x), np.ones(degree), np.zeros(degree), np.zeros(degree))


class Steps(Plain):
    """Walsh's first four functions."""

    index_range = (0, 3)

    def values(self, k, x):
        signs = np.array([[1.0, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
        return signs[np.clip(np.floor(4 * x), 0, 3).astype(int)][:, k]

    def pieces(self, k):
        return np.array([0.25, 0.5, 0.75]), 0


RNG = np.random.default_rng(0)
KINDS = {
    "wavelet": ("wavelet", 0, 4),
    "uniform": (1120, 1680),
    "chebyshev": ("chebyshev", -3, 5),
    "angle": ("fourier", -180, 180),
    "fixed": 9.81,
    "normal": stats.norm(5, 2),
    "narrow": stats.norm(1e9, 0.1),
    "lognormal": stats.lognorm(1.5, scale=2e11),
    "pole": stats.gamma(0.3),
    "shifted": stats.weibull_min(2, loc=-7),
    "heavy": stats.cauchy(),
    "decades": stats.loguniform(1, 1e6),
    "die": stats.randint(1, 7),
    "counts": stats.poisson(3),
    "uneven": stats.rv_discrete(values=([0.1, 0.2, 0.3, 0.4, 5, 600, 7000], [0.4, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1])),
    "labels": {"steel": 0.5, "aluminium": 0.3, "brass": 0.2},
    "measured": osf.Measured(np.append(RNG.normal(size=50), 1e4)),
    "cosine": (Cosine(), 0, 4),
    "warped": Warped(),
    "circle": Circle(),
    "steps": (Steps(), 0.1, 0.9),
}


def series(inputs, terms, outputs=(), degree=6, **fields):
    """Return a real expansion with random terms in up to three inputs each."""
    rng, basis = np.random.default_rng(1), osf.basis("mixed", inputs=inputs)
    low, high = np.clip([factor.index_range for factor in basis.factors], -degree, degree).astype(int).T
    indices = rng.integers(low, high + 1, (terms, len(low))) * (rng.random((terms, len(low))).argsort(axis=1) < 3)
    indices = np.unique(np.vstack([indices, basis.conjugate(indices)]), axis=0)
    c = rng.normal(size=(len(indices), *outputs)) + 1j * rng.normal(size=(len(indices), *outputs))
    c = c + c[basis.partners(indices)].conj()
    return osf.Expansion(basis, indices, c if basis.is_complex else c.real, real=True, **fields)


def points(e, count=300):
    return e.basis.from_uniform(np.random.default_rng(2).random((count, e.basis.dimension)))


def dense(e, x):
    return (e.basis.values(e.indices, x) @ e.coefficients).real


def from_python(e, folder):
    source, module = python_source(e, "beam"), {}
    imports = [ast.unparse(n) for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert imports == ["import numpy as np"]
    exec(source.encode(), module)
    return module["beam"]


def from_c(e, folder):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    (folder / "beam.c").write_text(c_source(e, "beam"), encoding="utf-8")
    subprocess.run(["cc", *STRICT, "-O1", "-shared", "-fPIC", "beam.c", "-o", "beam.so", "-lm"], cwd=folder, check=True)
    beam = ctypes.CDLL(str(folder / "beam.so")).beam

    def call(x):
        x = np.ascontiguousarray(x, float)
        y = np.full((len(x), e.coefficients[0].size if len(e.indices) else 1), np.nan)
        for point, values in zip(x, y, strict=True):
            beam(ctypes.c_void_p(point.ctypes.data), ctypes.c_void_p(values.ctypes.data))
        return y.reshape(len(x), *e.coefficients.shape[1:])

    return call


@pytest.fixture(params=[from_python, from_c], ids=["python", "c"])
def exported(request, tmp_path):
    return lambda e: request.param(e, tmp_path)


def test_every_kind_of_input_with_several_outputs(exported):
    e = series(KINDS, 400, (3,))
    x = points(e)
    np.testing.assert_allclose(exported(e)(x), dense(e, x), rtol=0, atol=1e-9 * e.std.min())


def test_tails_ends_and_jumps(exported):
    e = series({name: KINDS[name] for name in ("pole", "heavy", "shifted", "decades", "steps")}, 60)
    x = points(e, 27)
    x[:, :4] = e.basis.from_uniform(np.outer(stats.norm.cdf(np.linspace(-5, 5, 27)), np.ones(5)))[:, :4]
    x[:, 4] = np.tile([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], 3)
    x[0, [0, 2, 3]], x[-1, 3] = (0, -7, 1), 1e6
    np.testing.assert_allclose(exported(e)(x), dense(e, x), rtol=1e-7, atol=1e-7)


def test_a_fine_piece_at_the_end_keeps_its_digits(exported):
    class Spike(Plain):
        def values(self, k, x):
            return np.where(k == 0, 1, np.maximum(1 - 1e6 * x, 0)[:, None] ** 3)

        def pieces(self, k):
            return np.array([1e-6]), 3

    function = exported(osf.Expansion(osf.Basis([Spike()]), [[1]], [1.0]))
    assert function([[-1e-6], [0], [5e-7], [0.5], [2]]) == pytest.approx([8, 1, 0.125, 0, 0], abs=1e-12)


def test_closed_forms_go_on_outside_the_range(exported):
    e = series({name: KINDS[name] for name in ("uniform", "angle", "normal", "circle")}, 40)
    x = np.array([[1000, 7300, 30, -2.25], [1800, -999, -20, 7.5]])
    np.testing.assert_allclose(exported(e)(x), dense(e, x), rtol=1e-9)


def test_a_position_that_is_no_label_and_nan_give_nan_and_the_range_clips(exported):
    e = series([["raw", "painted", "oiled"], (0, 1)], 12, output_range=(-1, 2))
    function, x = exported(e), points(e)
    np.testing.assert_allclose(function(x), np.clip(dense(e, x), -1, 2), atol=1e-12)
    assert (function(x).min(), function(x).max()) == (-1, 2)
    assert np.isnan(function([[3, 0.5], [0.5, 0.5], [-1, 0.5], [1, np.nan]])).all()


@pytest.mark.parametrize("terms", [0, 1])
def test_a_constant(exported, terms):
    e = osf.Expansion(osf.basis("legendre", 2), np.zeros((terms, 2), int), np.full(terms, 2.5))
    assert exported(e)([[0.1, 0.2]]).tolist() == [2.5 * terms]


def test_names_stay_text(exported):
    hostile = ["a */ b /* c", "x\n#error no\nraise SystemExit", "\r1/0", '"""\\', "??/", "*\\\n/", "ä\u202e\0\ud800{}"]
    e = series({name: [name, "*/*"] for name in hostile}, 9, (len(hostile),))
    e = dataclasses.replace(e, output_names=hostile, output_coordinate=("*/\n", np.arange(len(hostile))))
    x = points(e, 5)
    np.testing.assert_allclose(exported(e)(x), dense(e, x), atol=1e-12)


def test_many_terms_are_data_and_not_code(exported):
    e = series([(0, 1)] * 30, 24_000)
    x = points(e, 40)
    assert len(e.indices) > 20_000
    assert c_source(e).count(";") < 100
    np.testing.assert_allclose(exported(e)(x), dense(e, x), atol=1e-10 * e.std)


@pytest.mark.parametrize(("inputs", "outputs"), [(1, ()), (1, (2,)), (2, ()), (2, (1,))])
def test_the_shapes_in_python_are_the_expansion_s(inputs, outputs):
    e = series([(0, 1)] * inputs, 5, outputs)
    function, x = from_python(e, None), points(e, 4)
    for given in (x, x[0], x[:0], *((x[:, 0], 0.5) if inputs == 1 else ())):
        assert np.shape(function(given)) == np.shape(e(given))
    with pytest.raises(ValueError, match="shape"):
        function(np.ones((2, 3)))


class Wrong(Plain):
    def pieces(self, k):
        return np.empty(0), 1


@pytest.mark.parametrize("source", [c_source, python_source])
@pytest.mark.parametrize(
    ("factor", "coefficient", "name", "words"),
    [
        (Plain(), 1, "beam", "'x0' has the family 'plain', which cannot"),
        (Wrong(), 1, "beam", "'plain', whose declared form"),
        (Cosine(), 1j, "beam", "complex values"),
        (Cosine(), 1, "f(); g", "cannot be a function's name"),
        (Cosine(), 1, "beam\n", "cannot be a function's name"),
        (Cosine(), 1, "while", "already means"),
        (Cosine(), 1, "pow", "already means"),
    ],
)
def test_refusals_name_the_cause(source, factor, coefficient, name, words):
    with pytest.raises(osf.ArgumentError, match=words):
        source(osf.Expansion(osf.Basis([factor]), [[2]], [coefficient]), name)


def from_formula(e, folder):
    def call(x):
        names = {name: getattr(np, name) for name in ("clip", "cos", "exp", "pi", "sin")}
        exec(formula(e, 12), names := names | dict(zip(e.names, x.T, strict=True)))
        return np.column_stack([names[f"y{j}"] for j in range(4)])

    return call


@pytest.mark.parametrize("load", [from_python, from_c, from_formula])
def test_pieces(load, tmp_path):
    inputs = {"a": (0, 2), "angle": ("fourier", -180, 180)}
    one, other, gate = (series(inputs, terms, degree=2) for terms in (2, 3, 4))
    gate = dataclasses.replace(gate, coefficients=gate.coefficients * gate.indices.any(axis=1))
    nested = dataclasses.replace(one, pieces=[Pieces([0], [one, gate], other)], output_range=(-1, None))
    pieces = [
        Pieces([3], [nested, other], gate, Link(-np.inf, 5, centre=2, reach=0.3)),
        Pieces([0], [one], link=Link(-1, 6, centre=1)),
        Pieces([2], [one, other], gate),
    ]
    e = series(inputs, 3, (4,), degree=2, pieces=pieces, output_range=(None, 4))
    assert load(e, tmp_path)(points(e)) == pytest.approx(e(points(e)), abs=1e-9)
