"""The outputs of an expansion: their names, and one of them as an expansion of its own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orthosift import ArgumentTypeError, Expansion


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


def one_output(expansion: Expansion, output: str | int) -> tuple[Expansion, str]:
    """Return the output of this name or position, and its name. A curve's name stands for where it varies most."""
    names = output_names(expansion)
    if isinstance(output, str) and output in names:
        output = names.index(output)
    if expansion.coefficients.ndim == 1 and output == 0 and expansion.output_names is not None:
        return expansion, names[0]  # with the statistics that it has worked out already
    alone = expansion.output(output)
    if alone.coefficients.ndim == 2:
        return one_output(alone, int(np.argmax(alone.lenient().std)))
    name, unit = output if isinstance(output, str) else names[int(output)], alone.quantities[0].unit
    return replace(alone, output_names=(name,), units=alone.units | ({name: unit} if unit else {})), name


def one_curve(expansion: Expansion, output: str | None) -> tuple[Expansion, str]:
    """Return the curve of this name, by default the first, and its name. Without any, all outputs count as one."""
    count, curves = len(output_names(expansion)), [each for each in expansion.quantities if each.coordinate]
    if output is None and not curves:
        return expansion, "all outputs" if count > 1 else "output"
    curve = expansion if len(expansion.quantities) == 1 and not output else expansion.output(output or curves[0])
    return curve, output or curves[0].name
