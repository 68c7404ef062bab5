"""Compare `calibrate` with emcee, on an emulator and on f itself, and write docs/tables/peers-calibration.md."""

import warnings
from pathlib import Path

import emcee
import numpy as np
from scipy.stats import qmc
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import orthosift as osf

TABLE = Path(__file__).resolve().parent.parent / "docs" / "tables" / "peers-calibration.md"
SEEDS = range(2)
BUDGET, MORE = 45, 100  # emcee on f itself gets this many times the budget
NOISE = 0.01
TIMES = np.linspace(0.25, 5, 12)
LEVELS = [0.05, 0.25, 0.75, 0.95]


def growth(x):
    capacity, rate, start = x.T[:, :, None]
    return capacity / (1 + (capacity / start - 1) * np.exp(-rate * TIMES))


def swing(x):
    frequency, damping, height = x.T[:, :, None]
    return height * np.exp(-damping * TIMES) * np.cos(frequency * TIMES)


# The function, its uniform prior, and the inputs behind the measurements.
PROBLEMS = {
    "logistic growth": (growth, [(0.5, 3), (0.3, 4), (0.01, 0.3)], [1.4, 1.6, 0.06]),
    "damped swing": (swing, [(1, 4), (0.05, 0.8), (0.3, 2)], [2.7, 0.25, 1.1]),
}


def chain(predict, bounds, observed, start, steps, seed):
    """Return the second half of emcee's steps. `predict` gives the outputs and their standard errors."""
    low, high = np.transpose(bounds)

    def log_posterior(x):
        mean, error = predict(np.clip(x, low, high))
        variance = NOISE**2 + error**2
        logs = -((mean - observed) ** 2 / variance + np.log(variance)).sum(axis=1) / 2
        return np.where(((low < x) & (x < high)).all(axis=1), logs, -np.inf)

    sampler = emcee.EnsembleSampler(*start.shape, log_posterior, vectorize=True)
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(seed).get_state()), steps)
    return sampler.get_chain(discard=steps // 2, flat=True)


def ball(centre, bounds, walkers, seed):
    return centre + 1e-3 * np.ptp(bounds, axis=1) * np.random.default_rng(seed).normal(size=(walkers, len(bounds)))


def design(f, bounds, observed, seed):
    """Return a Latin hypercube of the budget's size, its values, and its best point."""
    x = qmc.scale(qmc.LatinHypercube(len(bounds), seed=seed).random(BUDGET), *np.transpose(bounds))
    return x, f(x), x[((f(x) - observed) ** 2).sum(axis=1).argmin()]


def orthosift(f, bounds, observed, seed):
    return osf.calibrate(f, bounds, observed, NOISE, BUDGET, rng=seed).draws


def emulator(f, bounds, observed, seed):
    x, y, best = design(f, bounds, observed, seed)
    smooth = kernels.RBF(np.ptp(bounds, axis=1) / 3, (1e-2, 1e2))  # without bounds the lengths collapse
    kernel = kernels.ConstantKernel() * smooth + kernels.WhiteKernel(1e-2, (1e-10, 1))
    process = GaussianProcessRegressor(kernel, normalize_y=True, n_restarts_optimizer=2, random_state=seed).fit(x, y)
    start = ball(best, bounds, 40, seed)
    return chain(lambda x: process.predict(x, return_std=True), bounds, observed, start, 600, seed)


def direct(f, bounds, observed, seed):
    start = ball(design(f, bounds, observed, seed)[2], bounds, 10, seed)
    return chain(lambda x: (f(x), 0), bounds, observed, start, (MORE - 1) * BUDGET // len(start), seed)


LIBRARIES = {
    f"orthosift, {BUDGET} runs": orthosift,
    f"emcee on scikit-learn's Gaussian process, {BUDGET} runs": emulator,
    f"emcee on f, {MORE * BUDGET:,} runs": direct,
}


def column(f, bounds, truth):
    """Return each library's worst quantile error over the seeds, in standard deviations of a long chain's draws."""
    observed = f(np.array([truth]))[0] + NOISE * np.random.default_rng(0).normal(size=len(TIMES))
    right = chain(lambda x: (f(x), 0), bounds, observed, ball(truth, bounds, 200, 0), 1500, 0)
    ends = np.quantile(right, LEVELS, axis=0)
    found = [[np.quantile(each(f, bounds, observed, s), LEVELS, axis=0) for s in SEEDS] for each in LIBRARIES.values()]
    return np.max(np.abs(found - ends) / right.std(axis=0), axis=(1, 2, 3))


def main():
    warnings.simplefilter("ignore")
    rows = np.transpose([column(*problem) for problem in PROBLEMS.values()])
    lines = [f"| method | {' | '.join(PROBLEMS)} |", "|---" * (1 + len(PROBLEMS)) + "|"]
    for name, errors in zip(LIBRARIES, rows, strict=True):
        lines.append(f"| {name} | {' | '.join(f'{error:.2f}' for error in errors)} |")
    TABLE.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
