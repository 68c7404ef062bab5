"""Numbers and curves among the outputs, their units, and how a model declares them."""

from dataclasses import replace

import numpy as np
import pytest

import orthosift as osf
from orthosift.plugin import Draws, Link, Pieces, Units, as_basis, quantities_of

BASIS = as_basis({"load": (0, 1), "length": (0, 1)})
NAMES = ("tip[0]", "stress", "tip[1]", "tip[2]")
TERMS = [[0, 0], [1, 0], [0, 1]], [[1, 5e8, 2, 3], [1, 1e8, 2, 3], [3, 0, 6, 9]]
UNITS = {"load": "N", "stress": "Pa", "tip": {"unit": "m", "coordinate": ("x", [0, 0.5, 2])}, "x": "mm"}


def beam():
    return Units.of(UNITS).attached(osf.Expansion(BASIS, *TERMS, output_names=NAMES, error_estimate=[1, 2, 3, 4]))


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (None, [("y0", None), ("y1", None)]),
        (["a[0]", "a[1]"], [("a", ("index", [0, 1]))]),
        (["a[0.25]", "a[-1e3]"], [("a", ("position", [0.25, -1000]))]),
        (["a[t=1]", "a[t=4]"], [("a", ("t", [1, 4]))]),
        (["a[1]", "b[1]"], [("a[1]", None), ("b[1]", None)]),
        (["a [m]", "a [s]"], [("a [m]", None), ("a [s]", None)]),
        (["a", "a[0]", "a[1]"], [("a", None), ("a[0]", None), ("a[1]", None)]),
    ],
)
def test_names_declare_curves(names, expected):
    found = quantities_of(names, len(names or "ab"))
    assert [(q.name, q.coordinate and (q.coordinate[0], list(q.coordinate[1]))) for q in found] == expected


def test_a_coordinate_alone_makes_one_curve():
    e = osf.Expansion(BASIS, *TERMS, output_coordinate=("t", [1, 2, 3, 4]))
    assert [(q.name, q.outputs) for q in e.quantities] == [("y", (0, 1, 2, 3))]
    assert e.output("y").coefficients.shape == (3, 4)


def test_each_quantity_keeps_its_own_figures_in_a_file(tmp_path):
    beam().save(tmp_path / "e.npz")
    e = osf.load(tmp_path / "e.npz")
    assert [(q.name, q.outputs, q.unit) for q in e.quantities] == [("tip", (0, 2, 3), "m"), ("stress", (1,), "Pa")]
    tip, stress = e.output("tip"), e.output(e.quantities[1])
    assert tip.pooled.sobol_total == pytest.approx([0.1, 0.9])
    assert (tip.output_coordinate[0], list(tip.output_coordinate[1])) == ("x", [0, 0.5, 2])
    assert (tip.units, list(tip.error_estimate)) == ({"load": "N", "x": "mm", "tip": "m"}, [1, 3, 4])
    assert (stress.mean, stress.units) == (5e8, {"load": "N", "stress": "Pa"})
    assert (e.output("tip[1]").mean, e.output("tip[1]").quantities[0].unit) == (2, "m")
    with pytest.raises(osf.ArgumentError, match="names tip, stress"):
        e.output("top")


def test_a_curve_keeps_its_draws_and_pieces():
    rng, x = np.random.default_rng(0), [[0.2, 0.7], [0.9, 0.1]]
    draws = Draws(np.array(TERMS[0]), rng.normal(size=(20, 3, 2)), rng.normal(size=(2, 4)), np.ones(4), np.arange(4))
    e = replace(beam(), draws=draws)
    assert e.output("tip").prediction_std(x) == pytest.approx(e.prediction_std(x)[:, [0, 2, 3]], rel=1e-5)
    part = osf.Expansion(BASIS, TERMS[0], rng.normal(size=(3, 3)))
    e = replace(beam(), pieces=(Pieces((3, 1, 0), (part,), link=Link(0, np.inf, 1)),))
    assert e.output("tip")(x) == pytest.approx(e(x)[:, [0, 2, 3]])


def test_a_notebook_shows_each_quantity_alone():
    html = beam()._repr_html_()
    assert "<td>tip</td><td>length</td><td>0.900</td>" in html
    assert "<td>stress</td><td>length</td><td>0.000</td>" in html


def test_a_dict_gives_its_columns_in_the_first_order():
    answers = iter([{"a": [1], "b": [[2, 3]]}, {"b": [[5, 6]], "a": [4]}, {"c": [1], "b": [[2, 3]]}])
    sampler, x = osf.Sampler(lambda x: next(answers), BASIS), np.zeros((1, 2))
    assert [sampler(x).tolist(), sampler(x).tolist()] == [[[1, 2, 3]], [[4, 5, 6]]]
    assert sampler.output_names == ("a", "b[0]", "b[1]")
    with pytest.raises(osf.ModelError, match="'a' at only some calls"):
        sampler(x)


@pytest.mark.parametrize("returned", [{}, {"a": "text"}, {"a": 1.0}, {"a": [1, 2]}, {"a": [1], "b": [1, 2]}])
def test_a_dict_that_is_no_table_is_refused(returned):
    with pytest.raises(osf.ModelError, match=r"each quantity must have shape \(1,\)"):
        osf.Sampler(lambda x: returned, BASIS)(np.zeros((1, 2)))


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ({"laod": "N"}, "Did you mean 'load'"),
        ({"stress": {"coordinate": ("x", [1])}}, "no curve"),
        ({"tip": {"coordinate": ("x", [1, 2])}}, "needs 3 values"),
    ],
)
def test_units_that_do_not_fit_cost_no_result(units, message):
    with pytest.warns(osf.OrthosiftWarning, match=message):
        e = Units.of(units).attached(osf.Expansion(BASIS, *TERMS, output_names=NAMES))
    assert e.quantities[0].coordinate[0] == "index"
