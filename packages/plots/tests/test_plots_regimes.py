from dataclasses import replace

import numpy as np
import pytest

import orthosift as osf
from orthosift.plugin import Pieces
from orthosift_plots import html_report, main_effects

BASIS = osf.basis("legendre", names=["<a>", "b"])


def linear(c, a, b, **more):
    return osf.Expansion(BASIS, [[0, 0], [1, 0], [0, 1]], [c, a / 3**0.5, b / 3**0.5], **more)


JUMP = linear(0.6, 1, 1, pieces=(Pieces((0,), (linear(0, 0, 1), linear(2, 0, 2)), linear(-0.4, 1, 0)),))


def test_main_effects_show_the_jump():
    (a, along_a), (b, along_b) = (ax.lines[0].get_data() for ax in main_effects(JUMP, ["<a>", "b"]).axes)
    assert along_a == pytest.approx(2 * (a > 0.4), abs=0.01)
    assert along_b == pytest.approx(0.6 + 1.3 * b, abs=0.01)


def test_main_effects_given_success_stop_where_all_runs_fail():
    a, means = (
        main_effects(linear(0, 0, 1, feasible=linear(-0.5, -1, -1)).given_success(), 0).axes[0].lines[0].get_data()
    )
    assert a.max() == pytest.approx(0.5, abs=0.04)
    assert means == pytest.approx((np.minimum(-0.5 - a, 1) - 1) / 2, abs=0.01)


def test_the_report_says_where_the_borders_are():
    page = html_report(replace(JUMP, feasible=linear(0.8, 0, 1)))
    assert "where &lt;a&gt; is above about 0.4 has a probability of 30%" in page
    assert "fails where b is below about -0.8, with a probability of 10%" in page
