"""The standard workload of each kind of plugin. Each is abstract until a subclass names its plugin."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

import orthosift as osf
from orthosift.plugin import Rows, Task, learners
from orthosift_problems import sparse_polynomial

from ._workload import Workload


class BasisWorkload(Workload):
    """`detect` recovers a random sparse series in a basis. f is summed with the basis's tables, which is timed too.

    Attributes
    ----------
    basis : str
        The name under which the plugin registers its family. A subclass must set it.
    inputs, terms, degree : int
        The size of the series. A term depends on at most two inputs, and no index is beyond `degree`.
    iterations : int
        Anchors for each step. The default finds local functions too, such as Haar's. Polynomials need only two.
    method : str
        The default suits every basis. One with a trigonometric form can also use "multilattice".

    Examples
    --------
    >>> class Legendre(BasisWorkload):
    ...     basis = "legendre"
    >>> workload = Legendre()
    >>> workload.setup()
    >>> workload.track_error() < 1e-4
    True
    """

    inputs, terms, degree = 4, 8, 7
    iterations = 20
    method = "montecarlo"

    @property
    @abstractmethod
    def basis(self) -> str:
        """The family's name."""

    def make_basis(self) -> osf.Basis:
        """Return the basis. Override this for a family that takes options."""
        return osf.basis(self.basis, self.inputs)

    def prepare(self) -> None:
        self.f = sparse_polynomial(self.make_basis(), self.terms, self.degree, max_order=2)

    def run(self) -> osf.Expansion:
        f, space = self.f, osf.FullGrid(self.degree, max_order=2)
        return osf.detect(f, f.basis, space, self.terms, iterations=self.iterations, method=self.method, rng=0)

    def _standard_needs(self) -> Sequence[str]:
        return f"basis:{self.basis}", f"method:{self.method}", "strategy:one-by-one"


class _PaperWorkload(Workload):
    """`detect` on one of the paper's functions."""

    extension: int
    sparsity: int

    @property
    @abstractmethod
    def method(self) -> str:
        """The method's name."""

    @property
    @abstractmethod
    def strategy(self) -> str:
        """The strategy's name."""

    def run(self) -> osf.Expansion:
        f, space = self.f, self.f.space(self.extension)
        return osf.detect(f, f.basis, space, self.sparsity, method=self.method, strategy=self.strategy, rng=0)

    def _standard_needs(self) -> Sequence[str]:
        return f"method:{self.method}", f"strategy:{self.strategy}"


class MethodWorkload(_PaperWorkload):
    """`detect` with a method, on one of the paper's functions.

    The default is small enough for dense least squares. Its few terms hold most of f, so that a worse choice of terms
    shows in the error.

    Attributes
    ----------
    method : str
        The name under which the plugin registers its method. A subclass must set it.
    problem : str
        "chebyshev-9d", the default, or "periodic-10d", in the Fourier basis.
        For another basis, use `BasisWorkload`.
    extension, sparsity : int
        The paper's N, which sizes the search space, and the number of terms.
    strategy : str

    Examples
    --------
    >>> class Lattice(MethodWorkload):
    ...     method, problem, extension, sparsity = "lattice", "periodic-10d", 7, 400
    """

    strategy = "one-by-one"
    problem, extension, sparsity = "chebyshev-9d", 4, 20


class StrategyWorkload(_PaperWorkload):
    """`detect` with a strategy, on one of the paper's functions.

    Attributes
    ----------
    strategy : str
        The name under which the plugin registers its strategy. A subclass must set it.
    problem, extension, sparsity, method
        As in `MethodWorkload`.

    Examples
    --------
    >>> class Dyadic(StrategyWorkload):
    ...     strategy = "dyadic"
    """

    method = "multilattice"
    problem, extension, sparsity = "periodic-10d", 7, 400


class LearnerWorkload(Workload):
    """A learner fits random rows of a simulator, and predicts them out of fold if it offers that.

    The error is that of the fit's own predictions at fresh points. The samples are the rows.

    Attributes
    ----------
    learner : str
        The name under which the plugin registers its learner. A subclass must set it.
    problem : str
        Any function of `orthosift_problems`.
    rows : int

    Examples
    --------
    >>> class Kernel(LearnerWorkload):
    ...     learner, problem, rows = "kernel", "borehole", 60
    """

    problem: str | None = "suspension"
    rows = 100

    @property
    @abstractmethod
    def learner(self) -> str:
        """The learner's name."""

    def prepare(self) -> None:
        x = self.f.points(self.rows, rng=0)
        y = self.f(x)[:, None]
        self._learner = learners()[self.learner]
        self._task = Task(self.f.basis, self.rows, is_complex=bool(np.iscomplexobj(y)))
        self._rows = Rows(x, y, np.ones(self.rows))
        if not self._learner.suits(self._task):
            raise osf.ArgumentError(
                f"The learner {self.learner!r} does not suit {self.rows} rows in {self.f.basis.dimension} inputs. "
                f"Set `problem` or `rows` in {type(self).__name__}."
            )

    def run(self) -> Any:
        fit = self._learner.fit(self._task, self._rows, None)
        if hasattr(fit, "out_of_fold"):
            fit.out_of_fold()
        return fit

    def samples(self, result: Any) -> int:
        return self.rows

    def error(self, result: Any) -> float:
        return super().error(lambda x: np.ravel(result.predict(x)))

    def _standard_needs(self) -> Sequence[str]:
        return (f"learner:{self.learner}",)
