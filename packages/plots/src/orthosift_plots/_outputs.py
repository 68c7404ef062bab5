"""The outputs of an expansion: their names, and one of them as an expansion of its own."""

from __future__ import annotations

from dataclasses import replace

from orthosift import ArgumentTypeError, Expansion

_SEPARATE = 20  # more outputs than this are a curve or a field, with or without a coordinate


def output_names(expansion: Expansion) -> tuple[str, ...]:
    """Return the outputs' own names, or else "time = 0.5", ..., or "output", or "output 0", "output 1", ..."""
    if not isinstance(expansion, Expansion):
        raise ArgumentTypeError(
            f"Expected an Expansion, not {expansion!r:.80}. Make one with orthosift.approximate or orthosift.load."
        )
    if expansion.output_names is not None:
        return tuple(expansion.output_names)
    if expansion.output_coordinate is not None:
        name, values = expansion.output_coordinate
        return tuple(f"{name} = {value:g}" for value in values)
    if expansion.coefficients.ndim == 1:
        return ("output",)
    return tuple(f"output {j}" for j in range(expansion.coefficients.shape[1]))


def is_curve(expansion: Expansion) -> bool:
    """Return whether the outputs are one quantity at many places, rather than separate quantities."""
    count = len(output_names(expansion))
    return count > _SEPARATE or (count > 1 and expansion.output_coordinate is not None)


def one_output(expansion: Expansion, output: str | int) -> tuple[Expansion, str]:
    """Return the output of this name or position, and its name."""
    names = output_names(expansion)
    if isinstance(output, str) and output in names:
        output = names.index(output)
    if expansion.coefficients.ndim == 1 and output == 0:
        return expansion, names[0]  # with the statistics that it has worked out already
    alone = expansion.output(output)
    name = names[int(output)]
    return replace(alone, output_names=(name,)), name
