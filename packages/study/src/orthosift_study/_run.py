"""The door that every goal's function calls: it checks the shared options, runs the study, and returns the answer."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol, TypedDict, TypeVar, Unpack, runtime_checkable

import numpy as np

from orthosift import ArgumentError, ArgumentTypeError, Expansion, Pending, Progress, Sampler
from orthosift.plugin import (
    Finding,
    Floats,
    Seed,
    checked_names,
    failure_finding,
    quantities_of,
    reporter,
    suggestion,
    warn,
    whole_number,
)

from ._goal import Goal, State
from ._gradients import WithoutGradient
from ._problem import checked_problem
from ._record import Transient
from ._result import Result
from ._runs import known_runs, leaves_range
from ._study import Study, attach_runs

_Answer = TypeVar("_Answer")


class Options(TypedDict, total=False):
    """What every goal takes.

    Attributes
    ----------
    rng
        A seed or a Generator. By default the seed of f's journal, if it has one.
    known
        A pair (x, y) of earlier runs from anywhere, as `orthosift.fit` takes them. They count toward the budget.
        Their gradients may follow as a third part.
    jac
        True if f returns (y, gradient), shaped (n,) and (n, d), or (n, m) and (n, m, d). NaN marks a partial
        derivative that is not known. Those by labels and other discrete inputs are ignored.
    coarse
        A cheap function of the same points with the same outputs, in any units, such as a coarse model's `Expansion`.
    learners
        Names or objects. By default, every installed learner that suits.
    correlation
        Of the inputs' normal scores: a dict such as ``{("a", "b"): 0.8}``, or a matrix. By default there is none.
    output_range
        What f can return, such as (0, None). Only with this are values, quantiles and intervals clipped.
    on_nonfinite
        "raise", or "drop" to go on without the points where f gives NaN or infinity.
    failure_codes
        Numbers that f returns where it has failed, such as [-9999]. Such runs are dropped.
    output_names
        One for each output, by which other options may refer to them. By default, those that come with f's values.
    units
        A dict from the names of inputs and quantities to their units. A curve's entry can give its coordinate too:
        ``{"load": "N", "tip": {"unit": "m", "coordinate": ("x", places)}, "x": "mm"}``.
    progress
        True to print a line for each batch on standard error, or a function that takes a `Progress`.
    """

    rng: Seed
    known: tuple[Any, ...] | None
    jac: bool
    coarse: Callable[[Floats], Any] | None
    learners: Any
    correlation: Any
    output_range: tuple[float | None, float | None] | None
    on_nonfinite: str
    failure_codes: Sequence[float] | None
    output_names: Sequence[str] | None
    units: Mapping[str, Any] | None
    progress: bool | Callable[[Progress], object]


@runtime_checkable
class Driver(Protocol):
    """A black box that pays for a study's points itself, as one with a journal or with workers does."""

    def drive(self, study: Study) -> None:
        """Begin the `study`, and tell it values until it is finished. Or raise `orthosift.Pending`."""


def run(
    goal: Goal[_Answer], f: Callable[[Floats], Any], inputs: Any, budget: int | None, **options: Unpack[Options]
) -> _Answer:
    """Pursue a `goal` on the black box `f`, with at most `budget` runs, and return its answer.

    Whatever is raised once runs have been paid for has them as its attribute ``runs``, a pair (x, y).
    """
    study = _study(goal, inputs, budget, options)
    try:
        if isinstance(f, Driver):
            f.drive(study)
        else:
            _call(f, study)
        return _concluded(goal, study.final_state())
    except BaseException as error:
        if not isinstance(error, Pending):
            attach_runs(error, study.paid())
        raise


def _study(goal: Goal[Any], inputs: Any, budget: int | None, options: Options) -> Study:
    names = list(Options.__annotations__)
    if unknown := [name for name in options if name not in names]:
        raise ArgumentTypeError(f"There is no option {unknown[0]!r}.{suggestion(unknown[0], names)}")
    if (on_nonfinite := options.get("on_nonfinite", "raise")) not in ("raise", "drop"):
        raise ArgumentError(f"on_nonfinite must be 'raise' or 'drop', not {on_nonfinite!r}.")
    problem = checked_problem(
        inputs,
        correlation=options.get("correlation"),
        output_range=options.get("output_range"),
        learners=options.get("learners"),
        failure_codes=options.get("failure_codes"),
        units=options.get("units"),
        jac=options.get("jac"),
        coarse=options.get("coarse"),
    )
    return Study(
        goal,
        problem,
        None if budget is None else whole_number("budget", budget),
        rng=options.get("rng"),
        known=known_runs(options.get("known"), problem, on_nonfinite == "drop"),
        drops=on_nonfinite == "drop",
        report=reporter(options.get("progress", False)),
        names=checked_names(options.get("output_names"), None),
    )


def _call(f: Callable[[Floats], Any], study: Study) -> None:
    """Drive the study with a plain function."""
    basis, split = study.problem.basis, WithoutGradient(f)
    count = None if study.problem.coarse is None else 1  # one run shows whether f has the coarse model's outputs
    with Sampler(
        split if study.problem.jac and callable(f) else f, basis, on_nonfinite="drop" if study.drops else "raise"
    ) as sampler:
        study.begin(Transient(basis.dimension, sampler.memory))
        while len((wanted := study.ask())[0]):
            ids, x, count = wanted[0][:count], wanted[1][:count], None
            study.tell(ids, sampler.values(x), sampler.output_names, split.gradient)


def _concluded(goal: Goal[_Answer], state: State) -> _Answer:
    answer: Any = _with_units(goal.conclude(state), state)
    failed = state.runs.x[state.runs.failed]
    findings = [*answer.findings, *_range_findings(state), *_gradient_findings(state)]
    if len(failed) and not any(finding.kind == "failed" for finding in findings):
        findings.append(failure_finding(failed, len(state.runs), state.problem.basis))
    for finding in findings:
        warn(finding.message)
    concluded: _Answer = replace(answer, samples=len(state.runs), failed=failed, findings=tuple(findings))
    return concluded


def _with_units(answer: Any, state: State) -> Any:
    """Return the answer with the user's units. The runs are paid for, so a mistake in those is only a warning."""
    units, runs = state.problem.units, state.runs
    if isinstance(answer, Expansion):
        return units.attached(answer)
    for mistake in units.mistakes(state.problem.basis.names, quantities_of(runs.names, runs.y.shape[1])):
        warn(f"{mistake} That entry is ignored.")
    return replace(answer, units=units.units) if isinstance(answer, Result) else answer


def _gradient_findings(state: State) -> list[Finding]:
    gradients = state.runs.gradients
    if not state.problem.jac or (gradients is not None and np.isfinite(gradients).any()):
        return []
    return [Finding("gradients", "No run has a gradient, so only the values were used. Supply some, or leave jac out.")]


def _range_findings(state: State) -> list[Finding]:
    """Return a finding if f has returned what the user said it cannot. The runs are paid for, so this is no error."""
    y, output_range = state.runs.y, state.problem.output_range
    if output_range is None:
        return []
    if np.iscomplexobj(y):
        return [Finding("range", "f returned complex values, so its output_range is ignored. Leave that option out.")]
    if not len(beyond := y[leaves_range(y, output_range)]):
        return []
    message = (
        f"f returned {beyond[0]:.6g}, outside its output_range {output_range}, so the result is wrong where f leaves "
        "that range. Check the model, or widen the range."
    )
    return [Finding("range", message)]
