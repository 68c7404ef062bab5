"""What the doors check, what they hand to a driver, and what they put on its result."""

import math

import numpy as np
import pytest

import orthosift as osf
from orthosift._plugins import registry
from orthosift.plugin import learners

INPUTS = {"a": (0, 1), "b": (0, 1)}
X = np.random.default_rng(0).random((6, 2))


def first(x):
    return x[:, 0]


def never(x):
    raise AssertionError("f was paid for")


class Mean:
    def suits(self, task):
        return True

    def fit(self, task, rows, start):
        raise NotImplementedError


def constant(basis, y, **fields):
    return osf.Expansion(basis, [[0, 0]], np.nanmean(y, axis=0)[None], samples=len(y), **fields)


@pytest.fixture
def received(monkeypatch):
    """Install drivers that take any keyword, and return the keywords of the last call."""
    seen = {}

    def approximate(sampler, **options):
        seen.update(options)
        y = np.concatenate([sampler(X[:3]), sampler(X[3:])])
        return constant(sampler.basis, y.reshape(6, *sampler.shape), failed=sampler.failed)

    def fit(x, y, basis, **options):
        seen.update(options)
        return constant(basis, y)

    def probability(sampler, **options):
        seen.update(options)
        return osf.Probability(np.mean(sampler(X) > 0.5), 0.1, 0.9, sampler.samples, failed=sampler.failed)

    for driver in (approximate, fit, probability):
        monkeypatch.setitem(registry.named("driver"), driver.__name__, driver)
    return seen


def test_a_driver_gets_no_keyword_that_the_user_did_not_pass(received):
    osf.approximate(first, INPUTS, 9, output_names=["y"], correlation=np.eye(2), output_range=(None, None))
    assert set(received) == {"budget", "rtol", "sparsity", "space", "report"}
    received.clear()
    osf.fit(X, first(X), INPUTS)
    assert set(received) == {"sparsity", "space", "rng"}
    received.clear()
    osf.probability(first, INPUTS, above=0.5)
    assert set(received) == {"budget", "above", "below", "report"}


def test_an_old_driver_is_refused_a_new_option_before_f_is_paid_for(monkeypatch):
    def old(sampler, *, budget, rtol, sparsity, space, report):
        return constant(sampler.basis, sampler(X))

    monkeypatch.setitem(registry.named("driver"), "approximate", old)
    assert osf.approximate(first, INPUTS, 9).samples == 6
    with pytest.raises(osf.ArgumentError, match=r"does not take known=.*upgrade"):
        osf.approximate(never, INPUTS, 9, known=(X, first(X)))


def test_options_arrive_checked(received, monkeypatch):
    monkeypatch.setitem(registry.named("learner"), "installed", installed := Mean())
    one, two, named = Mean(), Mean(), Mean()
    named.name = "mine"
    known = {"b": X[:, 1], "a": X[:, 0]}, first(X).tolist()
    options = {"known": known, "output_range": (0, None), "keep_strays": True}
    e = osf.approximate(first, INPUTS, 9, learners=["installed", one, two, named, one], **options)
    assert received["learners"] == {"installed": installed, "Mean": one, "Mean 2": two, "mine": named}
    assert learners()["installed"] is installed
    assert np.array_equal(received["known"][0], X)
    assert (received["output_range"], received["keep_strays"], e.output_range) == ((0, math.inf), True, (0, None))
    with pytest.raises(osf.ArgumentError, match=r"Did you mean 'installed'.*Installed: .*installed"):
        osf.fit(X, first(X), INPUTS, learners="instaled")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"learners": []}, "empty"),
        ({"learners": [Mean]}, "instance"),
        ({"known": X}, "a pair"),
        ({"known": (X, [1, 2])}, "known runs: x has 6 rows"),
        ({"known": (X + 1, first(X))}, "a is outside"),
        ({"known": (X, [1, 2, np.nan, 4, 5, 6])}, "first in row 2"),
        ({"known": (X, [1, 2, 3, -4, 5, 6]), "output_range": (0, None)}, "output_range.*row 3"),
        ({"known": (X, X), "output_names": ["y"]}, "2 outputs need"),
        ({"output_range": (1, 0)}, "low < high"),
        ({"output_range": 0}, "a pair"),
        ({"output_range": (np.nan, 1)}, "a pair"),
        ({"output_coordinate": [1.0, 2.0]}, "a name and"),
        ({"output_names": ["u", "v"], "output_coordinate": ("t", [1])}, "2 outputs need"),
        ({"correlation": {("a", "c"): 0.5}}, "correlation.*no input 'c'"),
    ],
)
def test_mistakes_are_refused_before_f_is_paid_for(received, options, words):
    with pytest.raises(osf.OrthosiftError, match=words):
        osf.approximate(never, INPUTS, 9, **options)


def test_failed_known_runs_are_dropped_on_request(received):
    with pytest.warns(osf.OrthosiftWarning, match="1 known runs"):
        osf.approximate(first, INPUTS, 9, known=(X, [1, 2, np.nan, 4, 5, 6]), on_nonfinite="drop")
    assert received["known"][1].tolist() == [1, 2, 4, 5, 6]


def test_what_only_f_can_contradict_costs_no_run(received):
    with pytest.warns(osf.OrthosiftWarning, match="outside its output_range"):
        e = osf.approximate(first, INPUTS, 9, output_range=(0, 0.5))
    assert [finding.kind for finding in e.findings] == ["range"]
    with pytest.warns(osf.OrthosiftWarning, match="complex"):
        assert osf.approximate(lambda x: 1j * first(x), INPUTS, 9, output_range=(0, 1)).output_range is None
    with pytest.warns(osf.OrthosiftWarning, match="1 outputs need as many names"):
        assert osf.approximate(first, INPUTS, 9, output_names=["u", "v"]).mean == pytest.approx(first(X).mean())


def test_names_come_from_frames_and_series(received):
    pd = pytest.importorskip("pandas")
    orders = iter([["lift", "drag"], ["drag", "lift"]])
    e = osf.approximate(lambda x: pd.DataFrame({"lift": 1 + 0 * x[:, 0], "drag": 2})[next(orders)], INPUTS, 9)
    assert (e.output_names, e.mean.tolist()) == (("lift", "drag"), [1, 2])
    frame = pd.DataFrame(X, columns=["a", "b"])
    for y, names in [
        (frame.set_axis(["u", "v"], axis=1), ("u", "v")),
        ({"u": X[:, 0], "v": X[:, 1]}, ("u", "v")),
        (frame.a.rename("lift"), ("lift",)),
        (2 * frame.a, None),
        (pd.DataFrame(X), None),
    ]:
        assert osf.fit(frame, y, INPUTS).output_names == names
    assert osf.fit(frame, frame, INPUTS, output_names=["p", "q"]).output_names == ("p", "q")


def test_probability(received):
    with pytest.warns(osf.OrthosiftWarning, match="failed at 1 of 6"):
        r = osf.probability(lambda x: [0, 0, 1, 1, 1, np.nan], INPUTS, 0.5, on_nonfinite="drop")
    assert repr(r) == "<Probability: 0.5, 95% interval 0.1 to 0.9, 6 samples (1 failed)>"
    assert [finding.kind for finding in r.findings] == ["failed"]
    for options, words in [
        ({}, "which event"),
        ({"above": 1, "below": 2}, "Every value"),
        ({"above": np.nan}, "finite"),
        ({"above": 1, "known": (X, X)}, "one real output"),
    ]:
        with pytest.raises(osf.ArgumentError, match=words):
            osf.probability(never, INPUTS, **options)


def test_detect_refuses_a_correlation():
    with pytest.raises(osf.ArgumentError, match="independent inputs"):
        osf.detect(never, osf.basis("fourier", 2), osf.FullGrid(1), 1, correlation={(0, 1): 0.5})
