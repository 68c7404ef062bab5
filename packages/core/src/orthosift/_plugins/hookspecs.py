"""The hooks through which every plugin, ours too, registers what it offers.

A plugin is a module in the entry-point group ``orthosift`` with functions of these names, each marked `hookimpl`.
Every installed plugin is imported when the first name is looked up, so import heavy libraries only on use.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pluggy

from .._arrays import Floats, Ints, Values
from .._basis.factor import Factor
from .._basis.product import Basis
from .copula import Copula
from .learner import Learner
from .protocols import Evaluator, Method, Strategy
from .sampled import Sampled

hookspec = pluggy.HookspecMarker("orthosift")
hookimpl = pluggy.HookimplMarker("orthosift")


class Hooks:
    """The hook specifications."""

    @hookspec
    def orthosift_names(self) -> Mapping[str, Any]:
        """Return what users reach as ``orthosift.name``, by name. The core's names win, then those of our plugins.

        A value is the object itself, or a string ``"module:attribute"``, which is imported on first use.
        """
        raise NotImplementedError

    @hookspec
    def orthosift_families(self) -> Iterable[type[Factor]]:
        """Return `Factor` subclasses.

        Each is known by its `name`: in `orthosift.basis`, in the inputs of a mixed basis, and when a file is loaded.
        """
        raise NotImplementedError

    @hookspec
    def orthosift_bases(self) -> Mapping[str, Callable[..., Basis]]:
        """Return builders of whole bases by name. ``orthosift.basis(name, ...)`` passes its keywords on to one."""
        raise NotImplementedError

    @hookspec(firstresult=True)
    def orthosift_factor(self, description: Any) -> Factor | None:
        """Return the factor for a user's description of one input, or None if it is not of your kind.

        Raise an `OrthosiftError` if it is of your kind but wrong. The core adds the input's name.
        """
        raise NotImplementedError

    @hookspec(firstresult=True)
    def orthosift_inputs(self, description: Any) -> Basis | None:
        """Return the basis for a description of all inputs, such as another tool's file, or None if it is not yours.

        Raise an `OrthosiftError` if it is of your kind but wrong.
        """
        raise NotImplementedError

    @hookspec
    def orthosift_methods(self) -> Mapping[str, Method]:
        """Return methods, with their default settings, by name. One object serves every run, on any thread."""
        raise NotImplementedError

    @hookspec
    def orthosift_strategies(self) -> Mapping[str, Strategy]:
        """Return strategies by name. One object serves every run, so it keeps no state."""
        raise NotImplementedError

    @hookspec
    def orthosift_learners(self) -> Mapping[str, Learner]:
        """Return learners by name. One object serves every run, on any thread, so it keeps no state."""
        raise NotImplementedError

    @hookspec
    def orthosift_goals(self) -> Mapping[str, Any]:
        """Return goals by name, each as a function or as a string ``"module:function"``, like `orthosift_names`.

        Users call one as ``orthosift.name(f, inputs, budget=..., **options)``. It hands its work to
        `orthosift_study.run`. Its own options are the keys of its table in a study file.
        """
        raise NotImplementedError

    @hookspec(firstresult=True)
    def orthosift_copula(self, basis: Basis, matrix: Floats) -> Copula | None:
        """Return the joint distribution of the inputs under a Gaussian copula, or None to leave it to the next plugin.

        `matrix`, of shape (d, d), is a positive definite correlation matrix.
        """
        raise NotImplementedError

    @hookspec(firstresult=True)
    def orthosift_statistics(self, expansion: Any, series: Any) -> Sampled | None:
        """Return what samples the `Expansion`, whose terms are the `Series`, or None to leave it to the next plugin."""
        raise NotImplementedError

    @hookspec(firstresult=True)
    def orthosift_evaluator(self, basis: Basis, indices: Ints, coefficients: Values, real: bool) -> Evaluator | None:
        """Return a faster evaluator for an expansion, or None to leave it to the next plugin or to NumPy.

        `coefficients` has shape (s, m), and s may be 0. If `real`, conjugate terms come in pairs.
        """
        raise NotImplementedError
