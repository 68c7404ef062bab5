"""Gradients and a coarse model beside SMT, on the same runs: python -m peers.sources writes the manual's table."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import qmc

import orthosift as osf
from orthosift.plugin import Floats
from orthosift_problems import problem

TABLE = Path(__file__).parents[1] / "docs" / "tables" / "peers-sources.md"
PROBLEMS = ("borehole", "suspension")
RUNS, COARSE_RUNS, TESTS = 25, 100, 1000
HEADINGS = "values", "SMT KRG", "`jac`", "SMT GEKPLS", "`coarse`", "SMT MFK"
_STEP = 1e-5  # of the unit cube, for central differences


def errors(name: str) -> list[float]:
    """Return the error under each heading. Both libraries see the model on the unit cube."""
    from smt.applications import MFK
    from smt.surrogate_models import GEKPLS, KRG

    model = problem(name)
    d = model.basis.dimension

    def f(u: Floats) -> Floats:
        return np.asarray(model(model.basis.from_uniform(0.01 + 0.98 * u)))

    def twin(u: Floats) -> Floats:
        return f(np.where(np.arange(d) % 3 == 2, 0.5, 0.05 + 0.8 * u))

    def error(surrogate: Callable[[Floats], Any]) -> float:
        return float(np.sqrt(np.mean((np.ravel(surrogate(test)) - truth) ** 2)) / truth.std())

    def trained(kriging: Any) -> float:
        kriging.options["print_global"] = False
        kriging.set_training_values(u, y)
        kriging.train()
        return error(kriging.predict_values)

    many, cube = qmc.Halton(d, seed=0).random(COARSE_RUNS), [(0, 1)] * d
    u, test = many[:RUNS], np.random.default_rng(1).random((TESTS, d))
    y, truth = f(u), f(test)
    gradients = np.column_stack([(f(u + step) - f(u - step)) / (2 * _STEP) for step in _STEP * np.eye(d)])
    enhanced = GEKPLS(xlimits=np.array(cube, float), n_comp=2, theta0=[1e-2] * 2, extra_points=2)
    for j in range(d):
        enhanced.set_training_derivatives(u, gradients[:, [j]], j)
    fidelities = MFK()
    fidelities.set_training_values(many, twin(many), name=0)
    return [
        error(osf.fit(u, y, cube)),
        trained(KRG()),
        error(osf.fit(u, y, cube, jac=gradients)),
        trained(enhanced),
        error(osf.fit(u, y, cube, coarse=osf.fit(many, twin(many), cube))),
        trained(fidelities),
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    lines = [f"| model | {' | '.join(HEADINGS)} |", "|---" * (len(HEADINGS) + 1) + "|"]
    for name in PROBLEMS:
        lines.append(f"| {name} | {' | '.join(f'{error:.2g}' for error in errors(name))} |")
        print(lines[-1], flush=True)
    TABLE.write_text("\n".join([*lines, "", f"Measured with SMT {version('smt')}.", ""]), encoding="utf-8")
