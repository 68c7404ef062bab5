"""From a user's description of the inputs to a basis."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._arguments import whole_number
from .._basis.factor import Factor, rescale
from .._basis.product import Basis
from .._errors import ArgumentError, ArgumentTypeError, OrthosiftError
from . import registry


def basis(
    family: str | Factor,
    dimension: int | None = None,
    *,
    bounds: Sequence[tuple[float, float]] | Mapping[str, tuple[float, float]] | None = None,
    names: Sequence[str] | None = None,
    **options: Any,
) -> Basis:
    """Build a product basis.

    Parameters
    ----------
    family
        An installed family, such as "fourier", "chebyshev" or "legendre", or a `Factor`. "mixed" takes
        ``inputs=``, a dict from each input's name to its description.
    dimension
        The number of inputs. `bounds` or `names` may imply it.
    bounds
        An interval for each input, as a list or as a dict by name. By default, the family's own.
    names
        The inputs' names; by default x0, x1, ...
    **options
        The family's own settings.

    Examples
    --------
    >>> import orthosift as osf
    >>> osf.basis("legendre", bounds={"depth": (0, 1), "load": (5, 9)})
    Basis(depth: legendre on [0, 1]; load: legendre on [5, 9])
    >>> osf.basis("mixed", inputs={"angle": ("fourier", 0, 360), "length": (1120, 1680)}).names
    ('angle', 'length')
    """
    if isinstance(family, str) and family in (builders := registry.named("basis")):
        given = {"dimension": dimension, "bounds": bounds, "names": names}
        if "inputs" in options and (found := _recognise_all(options["inputs"])) is not None:
            options = options | {"inputs": dict(zip(found.names, found.factors, strict=True))}
            whole = basis(family, dimension, bounds=bounds, names=names, **options)
            return Basis(whole.factors, whole.names, groups=dict(found.groups))
        built: Basis = _call(family, builders[family], {k: v for k, v in given.items() if v is not None} | options)
        return built
    prototype = _family(family, options, others=registry.named("basis"))
    if isinstance(bounds, Mapping):
        names, bounds = list(bounds) if names is None else names, list(bounds.values())
    if isinstance(names, str) or not all(isinstance(a, Iterable | None) for a in (bounds, names)):
        raise ArgumentTypeError("bounds and names are lists with one entry an input, as in bounds=[(0, 1), (5, 9)].")
    if bounds is not None and any(isinstance(bound, Real) for bound in bounds):
        raise ArgumentError(f"bounds needs a pair for each input, as in [(0, 6)] * 3, not {bounds!r:.80}.")
    counts = {len(given) for given in (bounds, names) if given is not None}
    counts |= set() if dimension is None else {whole_number("dimension", dimension)}
    if len(counts) != 1:
        cause = f"disagree on the number of inputs: {sorted(counts)}" if counts else "are all missing"
        raise ArgumentError(f"dimension, bounds and names {cause}. Give one, as in basis({prototype.name!r}, 3).")
    plain = Basis([prototype] * counts.pop(), names)
    if bounds is None:
        return plain
    moved = [factor((prototype, interval), name) for name, interval in zip(plain.names, bounds, strict=True)]
    return Basis(moved, plain.names)


def factor(description: object, name: str) -> Factor:
    """Return the factor that a description stands for; errors speak of the input `name`.

    A description is a `Factor`, a family's name, a tuple (family, low, high), or whatever a plugin recognises:
    with ours, a pair of bounds, a frozen SciPy distribution, one number, or labels. Two or more strings and nothing
    else are labels, even if one is a family's name.
    """
    hint = ""
    try:
        match description:
            case Factor() | str():
                return _family(description, {})
            case [Factor() | str() as family, *bounds] if not _is_labels(description):
                if isinstance(family, str) and family not in registry.named("family"):
                    hint = " For a distribution, give a frozen one such as scipy.stats.norm(0, 1)."
                return rescale(_family(family, {}), bounds[0] if len(bounds) == 1 else bounds)
        if (found := registry.recognise(description)) is not None:
            return found
    except OrthosiftError as error:
        raise ArgumentError(f"Input {name!r}: {error}{hint}") from None
    shown = " ".join(repr(description).split())  # a column of a data frame prints many lines
    raise ArgumentError(
        f"Input {name!r}: no installed plugin understands {shown:.80}. Give bounds (low, high), a tuple "
        "(family, low, high), one number for a fixed input, a list of labels, or a frozen scipy.stats distribution "
        f"or Measured(values) (which need orthosift-basis-distribution).{registry.failures()}"
    )


def as_basis(inputs: object) -> Basis:
    """Return the basis for the `inputs` of `approximate` and `fit`: a basis, a list of bounds, or a dict by name.

    Plugins add other forms: ours, a SALib problem and the path of its parameter file.
    """
    if isinstance(inputs, Basis):
        return inputs
    if (found := _recognise_all(inputs)) is not None:
        return found
    if isinstance(inputs, Mapping | list | tuple | np.ndarray):
        return basis("mixed", inputs=inputs)
    raise ArgumentTypeError(
        f"inputs must be a list of bounds such as [(0, 1), (5, 9)], a dict by name, or a basis, not {inputs!r}. "
        "A SALib parameter file needs orthosift-basis-distribution."
    )


def _recognise_all(inputs: object) -> Basis | None:
    found: Basis | None = registry.hooks().orthosift_inputs(description=inputs)
    return found


def _is_labels(entries: Sequence[object]) -> bool:
    return len(entries) >= 2 and all(isinstance(entry, str) for entry in entries)


def _family(family: object, options: dict[str, Any], others: Iterable[str] = ()) -> Factor:
    if isinstance(family, Factor) and not options:
        return family
    if not isinstance(family, str):
        raise ArgumentTypeError(f"A family is a name such as 'fourier', or a Factor without options, not {family!r}.")
    made: Factor = _call(
        family, registry.find("family", family, also=others), options, common=["dimension", "bounds", "names"]
    )
    return made


def _call(name: str, builder: Any, options: dict[str, Any], common: Sequence[str] = ()) -> Any:
    try:
        inspect.signature(builder).bind(**options)
    except TypeError as error:
        takes = ", ".join([*common, *inspect.signature(builder).parameters]) or "no settings"
        raise ArgumentTypeError(f"The {name} basis cannot be built: {error}. It takes {takes}.") from None
    return builder(**options)
