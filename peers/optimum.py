"""Compare `minimize` with SciPy's COBYQA and egobox's EGO, and write docs/tables/peers-optimum.md."""

import time
from pathlib import Path

import egobox
import numpy as np
from scipy import optimize, stats

import orthosift as osf

TABLE = Path(__file__).resolve().parent.parent / "docs" / "tables" / "peers-optimum.md"
SEEDS = range(3)
FLOOR = 1e-6  # of the regret: the least values below have no more digits
SLACK = 1e-4  # by which a constraint may be missed, as egobox allows by default


def hartmann(x):
    """Four wells in three inputs."""
    widths = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
    centres = np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]) / 1e4
    return -np.exp(-(widths * (x[:, None] - centres) ** 2).sum(axis=2)) @ np.array([[1], [1.2], [3], [3.2]])


def rosenbrock(x):
    """A curved valley, on a logarithmic scale so that its walls do not dwarf its floor."""
    return np.log1p(100 * (x[:, 1:] - x[:, :1] ** 2) ** 2 + (1 - x[:, :1]) ** 2)


def truss(x):
    """The volume of three bars, and the stresses in the first two over their limit, less 1."""
    outer, inner = x.T
    stresses = np.array([2**0.5 * outer + inner, inner]) / (2**0.5 * outer**2 + 2 * outer * inner)
    return np.column_stack([100 * (8**0.5 * outer + inner), *(stresses - 1)])


# The function, whose further outputs must be at most 0, its bounds, the budget and the least value.
PROBLEMS = {
    "Hartmann's wells": (hartmann, [(0, 1)] * 3, 35, -3.8627798),
    "Rosenbrock's valley": (rosenbrock, [(-2, 2)] * 2, 50, 0),
    "three-bar truss": (truss, [(0.05, 1)] * 2, 25, 263.89584),
}


def orthosift(f, bounds, budget, constraints, seed):
    osf.minimize(f, bounds, budget, constraints={1 + j: (None, 0) for j in range(constraints)}, rng=seed)


def cobyqa(f, bounds, budget, constraints, seed):
    rng, seen, (low, high) = np.random.default_rng(seed), {}, np.transpose(bounds)

    def values(u):
        if u.tobytes() not in seen:
            seen[u.tobytes()] = f(low + (high - low) * u[None])[0]
        return seen[u.tobytes()]

    limits = [optimize.NonlinearConstraint(lambda u: values(u)[1:], -np.inf, 0)] if constraints else []
    settings = {"bounds": [(0, 1)] * len(low), "options": {"maxfev": budget, "initial_tr_radius": 0.25}}
    while len(seen) < budget:
        optimize.minimize(lambda u: values(u)[0], rng.random(len(low)), method="COBYQA", constraints=limits, **settings)


def ego(f, bounds, budget, constraints, seed):
    first = 2 * len(bounds) + 2
    egobox.Egor(np.array(bounds, float), n_cstr=constraints, n_doe=first).minimize(
        f, max_iters=budget - first, seed=seed
    )


LIBRARIES = {"orthosift": orthosift, "COBYQA": cobyqa, "egobox": ego}


def measured(library, problem, seed):
    """Return the regret of the runs within the budget, and the seconds of processor time."""
    function, bounds, budget, least = problem
    usual, runs = function(np.random.default_rng(0).uniform(*np.transpose(bounds), (2000, len(bounds)))), []

    def f(x):
        runs.extend(y := function(x))
        return y

    start = time.process_time()
    library(f, bounds, budget, usual.shape[1] - 1, seed)
    seconds, y = time.process_time() - start, np.array(runs[:budget])
    best = y[(y[:, 1:] <= SLACK).all(axis=1), 0].min(initial=np.inf)
    return np.clip((best - least) / abs(np.median(usual[:, 0]) - least), FLOOR, 1), seconds


def main():
    lines = [f"| problem | runs | {' | '.join(LIBRARIES)} |", "|---" * (2 + len(LIBRARIES)) + "|"]
    for name, problem in PROBLEMS.items():
        results = [np.array([measured(library, problem, seed) for seed in SEEDS]) for library in LIBRARIES.values()]
        cells = [f"{stats.gmean(each[:, 0]):.0e} in {np.median(each[:, 1]):.1f} s" for each in results]
        lines.append(f"| {name} | {problem[2]} | {' | '.join(cells)} |")
        print(lines[-1], flush=True)
    TABLE.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
