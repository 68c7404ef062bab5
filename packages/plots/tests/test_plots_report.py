"""The report holds the right numbers, stands alone, and keeps names as text."""

import base64
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import orthosift as osf
from orthosift_plots import Report, html_report

NAME = "<b>&$x_1"
PAIR = osf.Expansion(osf.basis("legendre", names=[NAME, "é\0"]), [[0, 0], [1, 0], [1, 2]], [1e9 + 0.5, 3, 4])
CONSTANT = osf.Expansion(osf.basis("legendre", 2), [[0, 0]], [7.3])


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.source, self.tags, self.addresses, self.texts = source, set(), [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.texts += [data.strip()] * bool(data.strip())

    def after(self, text, count=1):
        start = self.texts.index(text) + 1
        return self.texts[start : start + count]


@pytest.fixture(scope="module")
def page():
    e = replace(PAIR, samples=1200, error_estimate=0.002, convergence=((300, 0.2), (600, 0.1), (1200, 0.002)))
    return Page(html_report(e, title="<u>Title</u>"))


def test_the_numbers(page):
    assert page.after("samples") + page.after("mean") + page.after("standard deviation") == [
        "1,200",
        "1000000000.5",
        "5.000",
    ]
    assert page.after("estimated error") == ["0.002"]
    assert "|".join([NAME, "0.3600", "1.0000"]) in "|".join(page.texts)
    assert float(*page.after("95th percentile")) == pytest.approx(PAIR.quantile(0.95), abs=0.05)


def test_names_stay_text(page):
    assert page.source.isascii()
    assert not page.tags & {"b", "u", "script"}
    assert {NAME, r"é\x00", "<u>Title</u>"} <= set(page.texts)


def test_the_page_holds_its_six_pictures(page):
    assert [address.split(",")[0] for address in page.addresses] == ["data:image/svg+xml;base64"] * 6
    pictures = [ElementTree.fromstring(base64.b64decode(address.split(",")[1])) for address in page.addresses]
    assert NAME in pictures[1].itertext()


def test_the_users_style_neither_changes_the_page_nor_is_changed():
    e = osf.Expansion(osf.basis("fourier", 1), [[1]], [1j])
    with matplotlib.rc_context({"font.size": 30}):
        styled = html_report(e)
        assert matplotlib.rcParams["font.size"] == 30
    assert styled == html_report(e)
    assert "percentile" not in styled


def test_a_constant_output_needs_no_picture():
    page = Page(html_report(CONSTANT))
    assert "y does not depend on the inputs: it is 7.3." in page.texts
    assert not page.addresses


def test_a_large_error_and_failed_points_are_pointed_out(page):
    rough = html_report(replace(CONSTANT, error_estimate=0.2, failed=np.zeros((3, 2))))
    for words in "as rough", "failed at some points":
        assert words in rough
        assert words not in page.source


def test_many_outputs_share_a_table_and_the_chosen_get_sections():
    coefficients = np.outer([1, 3, 4], np.arange(300.0))
    page = Page(html_report(osf.Expansion(PAIR.basis, PAIR.indices, coefficients), outputs=0))
    assert page.after("y299", 4) == ["299", "1495", "not known", NAME]
    assert (page.texts.count("y0"), page.texts.count("y1")) == (3, 1)
    with pytest.raises(osf.ArgumentError, match="no output 'flow'"):
        html_report(PAIR, outputs=["flow"])


def test_quantities_open_the_page_and_are_never_pooled(tmp_path):
    e = osf.Expansion(
        osf.basis("legendre", names=["load", "metal"]),
        [[1, 0], [0, 1]],
        [[1e8, 0, 0], [0, 1e-3, 2e-3]],
        output_names=("../stress", "tip[x=0]", "tip[x=1]"),
        units={"../stress": "<Pa>", "tip": "m", "load": "N"},
    )
    report = Report(e, above={"../stress": 0})
    page = Page(report.html())
    assert "is above 0 <Pa> is 50%" in page.after("../stress [<Pa>]", 2)[1]
    assert "driven most by metal, with 100%" in page.after("tip [m]", 2)[1]
    assert page.after("load [N]") == ["uniform from -1 to 1"]
    assert "legendre" not in " ".join(page.texts)
    names = {path.name for path in report.save_pictures(tmp_path / "new")}
    assert {"1-stress-distribution.png", "2-tip-curve.png"} < names == {p.name for p in (tmp_path / "new").iterdir()}
