"""The report holds the right numbers, stands alone, and keeps names as text."""

import base64
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import orthosift as osf
from orthosift_plots import html_report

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
    e = replace(PAIR, samples=1200, error_estimate=0.002, convergence=((600, 0.1), (1200, 0.002)))
    return Page(html_report(e, title="<u>Title</u>"))


def test_the_numbers(page):
    assert page.after("samples") + page.after("mean") + page.after("standard deviation") == [
        "1,200",
        "1000000000.5",
        "5.00",
    ]
    assert page.after("estimated error") == ["0.002"]
    assert page.after(NAME, 2) == ["0.360", "1.0000"]  # an error of 0.002 leaves the third decimal in doubt
    assert page.after("95th percentile") == [f"{PAIR.quantile(0.95):.1f}"]  # sampling leaves one decimal


def test_names_stay_text(page):
    assert page.source.isascii()
    assert not page.tags & {"b", "u", "script"}
    assert {NAME, r"é\x00", "<u>Title</u>"} <= set(page.texts)


def test_the_page_holds_its_six_pictures(page):
    assert [address.split(",")[0] for address in page.addresses] == ["data:image/svg+xml;base64"] * 6
    pictures = [ElementTree.fromstring(base64.b64decode(address.split(",")[1])) for address in page.addresses]
    assert NAME in pictures[0].itertext()


def test_the_users_style_neither_changes_the_page_nor_is_changed():
    e = osf.Expansion(osf.basis("fourier", 1), [[1]], [1j])
    with matplotlib.rc_context({"font.size": 30}):
        styled = html_report(e)
        assert matplotlib.rcParams["font.size"] == 30
    assert styled == html_report(e)
    assert "percentile" not in styled


def test_a_constant_output_needs_no_picture():
    page = Page(html_report(CONSTANT))
    assert "This output is constant." in page.texts
    assert not page.addresses


def test_a_large_error_and_failed_points_are_pointed_out(page):
    rough = html_report(replace(CONSTANT, error_estimate=0.2, failed=np.zeros((3, 2))))
    for words in "as rough", "failed at some points":
        assert words in rough
        assert words not in page.source


def test_many_outputs_share_a_table_and_the_chosen_get_sections():
    coefficients = np.outer([1, 3, 4], np.arange(300.0))
    page = Page(html_report(osf.Expansion(PAIR.basis, PAIR.indices, coefficients), outputs=0))
    assert page.after("output 299", 4) == ["299", "1495", "not known", NAME]
    assert (page.texts.count("output 0"), page.texts.count("output 1")) == (2, 1)
    with pytest.raises(osf.ArgumentError, match="no output 'flow'"):
        html_report(PAIR, outputs=["flow"])
