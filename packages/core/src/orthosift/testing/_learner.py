"""The conformance check of a learner."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Floats, Values
from .._basis.product import Basis
from .._doors.options import resolve
from .._expansion.expansion import Expansion
from .._plugins.learner import Fit, Learner, Task
from .._plugins.rows import Rows
from ._failure import ConformanceError, expect, expect_close
from ._references import learners_bases

_ROWS, _TEST_POINTS, _DRAWS = 80, 200, 100
_ROWS_WITH_GRADIENTS = 20
_LEARNT = 0.7  # of the values' spread: a straight line or a small forest stays below this error, a constant does not
_SAME = 1e-9  # two results that must agree may differ by rounding
_NOISE = 0.7  # of the values' spread: enough for a fit to follow it, too little to hide the function
_LEAK = 0.3  # of a row's own noise, in its prediction: chance gives about 0.07
_PROJECTION = 0.02  # of the values' spread: the tolerance that is asked for
_PROJECTED = 0.2  # and the distance that is accepted, since a fit may have kinks that a series follows slowly
_TERMS = 2000
_OFF_CENTRE = 0.5  # of the draws' spread: their mean is off by 0.1 through chance


def check_learner(learner: Learner | str) -> None:
    """Check that a learner learns every kind of task that it says it suits, repeatably, and keeps its fits' promises.

    The tasks have 80 rows of a nearly linear function of bounded, periodic, unbounded, discrete, labelled and fixed
    inputs, and of a family that declares only what it must.

    Parameters
    ----------
    learner
        A learner, or an installed one's name.

    Raises
    ------
    ConformanceError
    """
    chosen: Learner = resolve("learner", learner, Learner)
    cost = getattr(chosen, "cost", 1)
    expect(callable(cost) or cost > 0, chosen, "Its cost must be a positive number.")
    is_first = True
    for trial in _trials(chosen):
        try:
            if chosen.suits(trial.task):
                fit = trial.learns()
                trial.optional_parts(fit)
                if is_first:
                    trial.repeats(fit)
                    trial.holds_rows_out()
                if getattr(chosen, "uses_gradients", False) and trial.task.outputs == 1 and not trial.task.is_complex:
                    trial.takes_gradients()
                is_first = False
        except ConformanceError:
            raise
        except Exception as error:
            raise ConformanceError(
                f"{chosen!r}: With {trial.kind}, it raised {type(error).__name__}: {error}. "
                "Handle such a task, or say that it does not suit."
            ) from error
    expect(not is_first, chosen, f"It suits none of the tasks, not even {_ROWS} rows of three bounded inputs.")


def _trials(learner: Learner) -> Iterator[_Trial]:
    bases = learners_bases()
    for kind, basis in bases.items():
        yield _Trial(learner, kind, Task(basis, _ROWS, seed=1))
    plain = next(iter(bases.values()))
    yield _Trial(learner, "complex values", Task(plain, _ROWS, is_complex=True, seed=1))
    if getattr(learner, "accepts_outputs", False):
        yield _Trial(learner, "two outputs", Task(plain, _ROWS, outputs=2, seed=1))


def _rms(values: Values) -> Floats:
    return np.asarray(np.sqrt(np.mean(np.abs(values) ** 2, axis=0)))


@dataclass(frozen=True)
class _Trial:
    """One task, and the checks of a learner on it."""

    learner: Learner
    kind: str
    task: Task

    def learns(self, start: Fit | None = None) -> Fit:
        fit, test = self._fit(self._rows(0), start), self._test
        error = np.max(_rms(self._predict(fit, test.x) - test.y) / test.y.std(axis=0))
        self._expect(error < _LEARNT, f"it does not learn: its error is {error:.2g} of the values' spread.")
        alone, among = self._predict(fit, test.x[3:4]), self._predict(fit, test.x)[3:4]
        expect_close(alone, among, 1e-6, self.learner, "A prediction must not depend on the other points of the call.")
        return fit

    def repeats(self, fit: Fit) -> None:
        x, rows = self._test.x, self._rows(0)
        first = self._predict(fit, x)
        fault = "The same task and rows must give the same fit. Draw only from the task's seed, and keep no state."
        expect_close(self._predict(self._fit(rows), x), first, _SAME, self.learner, fault)
        self._fit(replace(other := self._rows(2), y=5 - 3 * other.y))
        expect_close(
            self._predict(fit, x), first, _SAME, self.learner, "A later fit changed an earlier one. Keep no state."
        )
        expect_close(self._predict(self._fit(rows), x), first, _SAME, self.learner, fault)
        half = replace(self.task, size=_ROWS // 2, thorough=False)
        if self.learner.suits(half):
            before = self._predict(start := self.learner.fit(half, rows[: half.size], None), x)
            self.learns(start)
            expect_close(self._predict(start, x), before, _SAME, self.learner, "fit must not change its start.")

    def holds_rows_out(self) -> None:
        clean = self._rows(0)
        noise = _NOISE * clean.y.std() * np.random.default_rng(3).standard_normal(clean.y.shape)
        fit: Any = self._fit(replace(clean, y=clean.y + noise))
        if (found := self._out_of_fold(fit)) is not None:
            leak = np.sum((found - clean.y).real * noise) / np.sum(noise**2)
            is_the_fit = np.allclose(found, self._predict(fit, clean.x), rtol=_SAME, atol=0)
            self._expect(leak < _LEAK and not is_the_fit, "out_of_fold has seen the rows that it predicts.")

    def takes_gradients(self) -> None:
        rows, test, basis = self._rows(0, _ROWS_WITH_GRADIENTS), self._test, self.task.basis
        a, b, _ = _first_functions(basis, rows.x).T
        slopes = np.column_stack([1 + 0.2 * b, 0.6 + 0.2 * a, np.full(len(a), -0.5)])
        for j, factor in enumerate(basis.factors):
            slopes[:, j] *= np.nan if factor.discrete else factor.derivatives(np.ones(1, int), rows.x[:, j])[:, 0].real
        slopes[::5, 0] = np.nan
        fit = self._fit(replace(rows, gradients=slopes[:, None]))
        error = np.max(_rms(self._predict(fit, test.x) - test.y) / test.y.std(axis=0))
        self._expect(error < _LEARNT, f"it does not learn from gradients: its error is {error:.2g} of the spread.")

    def optional_parts(self, fit: Any) -> None:
        x, y, m = self._test.x, self._rows(0).y, self.task.outputs
        predicted, spread = self._predict(fit, x), y.std(axis=0)
        for name in ("training_error", "noise"):
            if (size := getattr(fit, name, None)) is not None:
                self._expect(np.shape(size) == (m,) and np.all(np.asarray(size) >= 0), f"{name} must be {m} sizes.")
        if (found := self._out_of_fold(fit)) is not None:
            self._expect(np.all(_rms(found - y) < spread), "out_of_fold is no better than a constant. Keep the order.")
        if getattr(fit, "project", None):
            self._projects(fit, predicted, spread)
        if getattr(fit, "draws", None):
            draws, again = (np.asarray(fit.draws(x, _DRAWS, np.random.default_rng(4))) for _ in range(2))
            shape = (_DRAWS, len(x), m)
            self._expect(draws.shape == shape, f"draws has shape {draws.shape}, not {shape}.")
            expect_close(again, draws, _SAME, self.learner, "draws must be finite, and depend on its rng alone.")
            allowed = _OFF_CENTRE * _rms(draws.std(axis=0)) + 1e-6 * spread
            self._expect(np.all(_rms(draws.mean(axis=0) - predicted) <= allowed), "draws are not centred on predict.")

    def _projects(self, fit: Any, predicted: Values, spread: Floats) -> None:
        for terms in (3, _TERMS):
            if (series := fit.project(_PROJECTION * spread, terms)) is None:
                continue
            shaped = isinstance(series, Expansion) and series.coefficients.shape[1:] == (self.task.outputs,)
            self._expect(shaped, "project must return an Expansion with coefficients of shape (s, m), or None.")
            self._expect(len(series.indices) <= terms, f"project gave {len(series.indices)} terms for {terms}.")
        if series is not None:
            gap = np.max(_rms(series(self._test.x) - predicted) / spread)
            self._expect(gap < _PROJECTED, f"project disagrees with predict, by {gap:.2g} of the values' spread.")

    def _out_of_fold(self, fit: Any) -> Values | None:
        if not getattr(fit, "out_of_fold", None) or (found := fit.out_of_fold()) is None:
            return None
        return self._checked("out_of_fold", found, _ROWS)

    def _fit(self, rows: Rows, start: Fit | None = None) -> Fit:
        lent = rows[np.arange(len(rows))]
        fit = self.learner.fit(self.task, lent, start)
        names = ("x", "y", "weights") if rows.gradients is None else ("x", "y", "weights", "gradients")
        same = all(np.array_equal(getattr(rows, name), getattr(lent, name), equal_nan=True) for name in names)
        self._expect(same, "fit changed its rows, which other learners share. Work on a copy.")
        return fit

    def _predict(self, fit: Fit, x: Floats) -> Values:
        values = fit.predict(lent := x.copy())
        self._expect(np.array_equal(lent, x), "predict changed its points. Work on a copy.")
        return self._checked("predict", values, len(x))

    def _checked(self, name: str, returned: Any, count: int) -> Values:
        values, shape = np.array(returned), (count, self.task.outputs)
        fits = values.shape == shape or (values.shape, self.task.outputs) == ((count,), 1)
        self._expect(fits, f"{name} has shape {values.shape}, not {shape}.")
        self._expect(np.isfinite(values).all(), f"{name} is not finite.")
        self._expect(self.task.is_complex or not np.iscomplexobj(values), f"{name} is complex for real rows.")
        return values.reshape(shape)

    @property
    def _test(self) -> Rows:
        return self._rows(1, _TEST_POINTS)

    def _rows(self, seed: int, count: int = _ROWS) -> Rows:
        basis = self.task.basis
        x = basis.from_uniform(np.random.default_rng(seed).random((count, basis.dimension)))
        a, b, c = _first_functions(basis, x).T
        y = np.column_stack([1 + a + 0.6 * b - 0.5 * c + 0.2 * a * b, 1000 * (b - a)])[:, : self.task.outputs]
        return Rows(x, y + 1j * b[:, None] if self.task.is_complex else y, np.ones(count))

    def _expect(self, holds: object, fault: str) -> None:
        expect(holds, self.learner, f"With {self.kind}, {fault}")


def _first_functions(basis: Basis, x: Floats) -> Floats:
    """Return the real part of each input's function 1, or of its constant if it has no other."""
    indices = np.diag([int(min(1, factor.index_range[1])) for factor in basis.factors])
    return np.asarray(basis.values(indices, x).real)
