"""`check_learner` passes a sound learner, and names the fault of each broken one."""

from types import SimpleNamespace

import numpy as np
import pytest

import orthosift as osf
from orthosift.testing import ConformanceError, check_learner


class Line:
    """Least squares on each input's first function, with every optional part."""

    accepts_outputs = True

    def __init__(self, spoil=lambda fit, task, rows: {}):
        self.spoil = spoil

    def suits(self, task):
        return not task.is_complex

    def fit(self, task, rows, start):
        basis = task.basis
        units = np.eye(3, dtype=int)[[factor.index_range[1] > 0 for factor in basis.factors]]
        indices = np.unique(np.vstack([0 * units, units, basis.conjugate(units)]), axis=0)
        matrix = basis.values(indices, rows.x)
        series = osf.Expansion(basis, indices, np.linalg.pinv(matrix) @ rows.y, real=True)
        leverage = np.diag(matrix @ np.linalg.pinv(matrix)).real[:, None]
        parts = {
            "predict": series,
            "out_of_fold": lambda: rows.y - (rows.y - series(rows.x)) / (1 - leverage),
            "project": lambda tolerance, terms: series.truncate(terms),
            "draws": lambda x, count, rng: series(x) + rng.normal(size=(count, 1, 1)) / 10,
            "noise": np.zeros(task.outputs),
        }
        return SimpleNamespace(**parts | self.spoil(SimpleNamespace(**parts), task, rows))


def test_a_sound_learner_passes():
    check_learner(Line())
    check_learner(Line(lambda *_: dict.fromkeys(["out_of_fold", "project", "draws", "noise"])))


def only(predict):
    return {"predict": predict, "project": None, "draws": None}


def unseeded(fit, task, rows):
    shift = np.random.default_rng().random() / 100
    return only(lambda x: fit.predict(x) + shift)


def changing_rows(fit, task, rows):
    rows.y[:] -= rows.y.mean()
    return {}


def sharing_one_fit(latest):
    def spoil(fit, task, rows):
        latest["fit"] = fit
        return only(lambda x: latest["fit"].predict(x))

    return spoil


def failing_on(is_hard):
    return lambda fit, task, rows: {"noise": 1 / 0} if is_hard(task.basis.factors[-1]) else {}


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda fit, task, rows: only(lambda x: fit.predict(x).T), "predict has shape"),
        (lambda fit, task, rows: only(lambda x: fit.predict(x)[:, 0]), "two outputs, predict has shape"),
        (lambda fit, task, rows: only(lambda x: fit.predict(x) * np.nan), "not finite"),
        (lambda fit, task, rows: only(lambda x: np.full(len(x), rows.y.mean())), "does not learn"),
        (lambda fit, task, rows: only(lambda x: fit.predict(x) + len(x) / 1e4), "other points"),
        (unseeded, "seed"),
        (sharing_one_fit({}), "Keep no state"),
        (changing_rows, "changed its rows"),
        (lambda fit, task, rows: {"out_of_fold": lambda: fit.predict(rows.x)}, "has seen"),
        (lambda fit, task, rows: {"out_of_fold": lambda: (fit.out_of_fold() + rows.y) / 2}, "has seen"),
        (lambda fit, task, rows: {"out_of_fold": lambda: fit.out_of_fold()[::-1]}, "Keep the order"),
        (lambda fit, task, rows: {"project": lambda tolerance, terms: fit.predict.truncate(2)}, "disagrees"),
        (lambda fit, task, rows: {"project": lambda tolerance, terms: fit.predict}, "4 terms for 3"),
        (lambda fit, task, rows: {"draws": lambda *a: fit.draws(*a) + 0.1}, "not centred"),
        (lambda fit, task, rows: {"draws": lambda *a: fit.draws(*a)[..., 0]}, "draws has shape"),
        (lambda fit, task, rows: {"noise": 0.1}, "noise must"),
        (failing_on(lambda factor: factor.periodic), "periodic input, it raised"),
        (failing_on(lambda factor: np.isinf(factor.support[1])), "unbounded input, it raised"),
        (failing_on(lambda factor: factor.discrete), "discrete input, it raised"),
        (failing_on(lambda factor: factor.labels), "labels, it raised"),
        (failing_on(lambda factor: factor.index_range == (0, 0)), "fixed input, it raised"),
    ],
)
def test_a_broken_learner_is_caught(spoil, words):
    with pytest.raises(ConformanceError, match=words):
        check_learner(Line(spoil))


def test_a_learner_must_suit_something():
    with pytest.raises(ConformanceError, match="suits none"):
        check_learner(SimpleNamespace(suits=lambda task: False, fit=print))
