"""The problems by name: those of orthosift_problems, and the functions of UQTestFuns with their own inputs."""

import numpy as np
from scipy import stats

import orthosift as osf
import orthosift_problems


def problem(name):
    """Return a problem of orthosift_problems, or else the function of that name in UQTestFuns.

    It is made anew each time, so that a random one's numbers do not depend on what ran before.
    """
    if name in orthosift_problems.names():
        return orthosift_problems.problem(name)
    import uqtestfuns

    return Published(getattr(uqtestfuns, name)())


class Published(orthosift_problems.Problem):
    """A function of UQTestFuns. `laws` holds its inputs as SciPy's distributions."""

    def __init__(self, function):
        marginals = function.prob_input.marginals
        self.laws = [_law(marginal) for marginal in marginals]
        levels = np.array([0.01, 0.3, 0.5, 0.9])
        for law, marginal in zip(self.laws, marginals, strict=True):
            np.testing.assert_allclose(marginal.cdf(law.ppf(levels)), levels, rtol=1e-6)
        inputs = [law.support() if law.dist.name == "uniform" else law for law in self.laws]
        # The package refuses points beyond its own far cut of an unbounded input.
        low, high = np.array([(marginal.lower, marginal.upper) for marginal in marginals]).T
        super().__init__(lambda x: function(np.clip(x, low, high)), osf.basis("mixed", inputs=inputs))


def is_random(f):
    """Return whether two runs at one point can differ."""
    x = f.points(10)
    return not np.array_equal(f(x), f(x))


def mean_response(f, x, replicates):
    """Return a problem's values, or for a random one their means over so many runs."""
    return sum(f(x) for _ in range(replicates)) / replicates if is_random(f) else f(x)


def sobol_points(f, size, seed):
    """Return scrambled Sobol' points of the inputs' distribution."""
    sequence = stats.qmc.Sobol(f.basis.dimension, seed=seed)
    return f.basis.from_uniform(sequence.random_base2(int(np.ceil(np.log2(size))))[:size])


def unbounded(f):
    """Return the distributions of a problem's unbounded inputs, by position."""
    laws = f.laws if isinstance(f, Published) else []
    return {j: law for j, law in enumerate(laws) if not np.isfinite(law.support()).all()}


def coordinates(f, x):
    """Return the points as the peers take them: a bounded input scaled to [0, 1], and any other as its normal score."""
    laws, scaled = unbounded(f), np.empty_like(x)
    for j, (low, high) in enumerate(f.bounds):
        scaled[:, j] = stats.norm.ppf(laws[j].cdf(x[:, j])) if j in laws else (x[:, j] - low) / (high - low)
    return scaled


def points(f, scaled):
    """Return the points that have these coordinates."""
    laws, x = unbounded(f), np.empty_like(scaled)
    for j, (low, high) in enumerate(f.bounds):
        x[:, j] = laws[j].ppf(stats.norm.cdf(scaled[:, j])) if j in laws else low + (high - low) * scaled[:, j]
    return x


def _law(marginal):
    match marginal.distribution, marginal.parameters.tolist():
        case "uniform", (low, high):
            return stats.uniform(low, high - low)
        case "normal", (mean, deviation):
            return stats.norm(mean, deviation)
        case "lognormal", (mean, deviation):
            return stats.lognorm(deviation, scale=np.exp(mean))
        case "triangular", (low, high, mode):
            return stats.triang((mode - low) / (high - low), low, high - low)
        case "trunc-normal", (mean, deviation, low, high):
            return stats.truncnorm((low - mean) / deviation, (high - mean) / deviation, mean, deviation)

    class Marginal(stats.rv_continuous):  # for a distribution that SciPy lacks
        def _pdf(self, x):
            return marginal.pdf(np.ravel(x)).reshape(np.shape(x))

        def _cdf(self, x):
            return marginal.cdf(np.ravel(x)).reshape(np.shape(x))

        def _ppf(self, u):
            return marginal.icdf(np.ravel(u)).reshape(np.shape(u))

    return Marginal(a=marginal.lower, b=marginal.upper, name=marginal.distribution)()
