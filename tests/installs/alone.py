"""Use the distribution named in the argument, where only it and what it declares are installed."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

import orthosift as osf
from orthosift.plugin import Factor, TrigonometricForm
from orthosift.testing import check_basis, check_learner, check_method, check_strategy


class Waves(Factor):
    """A family for the members that declare none."""

    name = "waves"
    trigonometric_form = TrigonometricForm(lambda t: 1 - abs(1 - 2 * t), even=True)

    def values(self, k, x):
        return np.where(k == 0, 1, np.sqrt(2)) * np.cos(np.pi * np.outer(x, k))

    def from_uniform(self, u):
        return u


def expansion():
    return osf.Expansion(osf.Basis([Waves(), Waves()]), [[0, 0], [1, 2]], [3.0, 0.5])


def core():
    assert_allclose(expansion()([[0.0, 0.5]]), 2)


def adaptive():
    x = np.random.default_rng(0).random((80, 2))
    assert_allclose(osf.approximate(lambda x: x.prod(axis=1), [(0, 1)] * 2, 80, rng=0).mean, 0.25)
    assert_allclose(osf.fit(x, x.prod(axis=1), [(0, 1)] * 2).mean, 0.25)


def basis_distribution():
    from scipy import stats

    check_basis(osf.plugin.factor(stats.gamma(3), "load"))


def basis_mixed():
    check_basis(osf.basis("mixed", inputs={"length": (1, 2), "wave": Waves(), "gravity": 9.81}))


def benchmarks():
    from orthosift_benchmarks import BasisWorkload, asv_plugin  # noqa: F401

    class Recovery(BasisWorkload):
        basis = "legendre"

    workload = Recovery()
    workload.setup()
    assert workload.track_error() < 1e-4


def cli():
    subprocess.run([Path(sys.executable).with_name("orthosift"), "demo"], check=True)


def copula():
    basis = osf.Basis([Waves(), Waves()])
    assert osf.Expansion(basis, [[1, 0], [0, 1]], [1.0, 1.0], correlation={(0, 1): 0.9}).variance > 3


def export():
    from orthosift_export import c_source, python_source

    exec(python_source(expansion()), module := {})
    assert_allclose(module["model"]([0.0, 0.5]), 2)
    assert "model_cosines" in c_source(expansion())


def goal_calibrate():
    assert_allclose(osf.calibrate(lambda x: 2 * x[:, 0], [(0, 1)], 0.6, 0.01, budget=10, rng=0).mean, 0.3, atol=0.01)


def goal_minimize():
    assert_allclose(osf.minimize(lambda x: (x[:, 0] - 0.3) ** 2, [(0, 1)], budget=14, rng=0).x, 0.3, atol=0.01)


def goal_probability():
    assert_allclose(
        osf.probability(lambda x: x[:, 0], [(0, 1)], above=0.9, budget=12, rng=0).probability, 0.1, rtol=0.1
    )


def study():
    from orthosift_study import checked_problem

    assert checked_problem(expansion().basis, failure_codes=[-1]).failure_codes == (-1,)


def surrogate():
    from orthosift_surrogate import Design

    assert Design(expansion().basis, np.random.default_rng(0)).points(0, 4)[0].shape == (4, 2)


def terms():
    from orthosift_terms import Domain

    assert not Domain(expansion().basis).origin().any()


def models():
    from orthosift_models import BlackBox

    with osf.Sampler(BlackBox(sum, journal="runs.sqlite"), expansion().basis) as sampler:
        assert_allclose(sampler(np.array([[0.25, 0.5]])), 0.75)


def plots():
    from orthosift_plots import html_report

    assert "<img" in html_report(expansion())


def problems():
    from orthosift_problems import problem

    assert_allclose(problem("ishigami")(np.array([[np.pi / 2, np.pi / 2, 0]])), 8)


def sklearn():
    from orthosift_sklearn import SeriesRegressor

    x = np.random.default_rng(0).random((80, 2))
    assert_allclose(SeriesRegressor().fit(x, x.prod(axis=1)).predict([[0.5, 0.5]]), 0.25)


def statistics():
    assert abs(expansion().quantile(0.5) - expansion().mean) < expansion().std


def tables():
    from orthosift_tables import read_table

    Path("table.csv").write_text("a;b\n0,5;2\n")
    assert_allclose(read_table("table.csv", ["a"]).numbers([0, 1]), [[0.5, 2]])


def main(distribution):
    assert not [plugin for plugin in osf.plugins() if plugin.error]
    special = {"orthosift": core, "orthosift-kernels": core}
    special |= {
        f"orthosift-{use.__name__.replace('_', '-')}": use
        for use in (
            adaptive,
            basis_distribution,
            basis_mixed,
            benchmarks,
            cli,
            copula,
            export,
            goal_calibrate,
            goal_minimize,
            goal_probability,
            models,
            plots,
            problems,
            sklearn,
            statistics,
            study,
            surrogate,
            tables,
            terms,
        )
    }
    if distribution in special:
        special[distribution]()
        return
    checks = {"family": check_basis, "strategy": check_strategy, "method": lambda m: check_method(m, expansion().basis)}
    checks["learner"] = check_learner
    (plugin,) = (plugin for plugin in osf.plugins() if plugin.distribution == distribution)
    assert plugin.offers
    for kind, name in plugin.offers:
        checks[kind](name)


if __name__ == "__main__":
    main(sys.argv[1])
