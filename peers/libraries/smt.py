"""SMT's kriging, with a length scale for each input, on scrambled Sobol' points."""

from functools import partial

from smt.surrogate_models import KRG

from ..problems import coordinates, is_random, sobol_points
from . import Surrogate

KERNELS = {"squared exponential": "squar_exp", "Matern 5/2": "matern52"}
STARTS = {100: 10, 200: 3, 500: 1}  # of its search, by the budget: the default ten take minutes at 500


def settings(f, budget, seed):
    for label, kernel in KERNELS.items():
        yield label, partial(_fit, f, budget, seed, kernel)


def _fit(f, budget, seed, kernel, sample):
    x = sobol_points(f, budget, seed)
    noise = {"eval_noise": True, "hyper_opt": "Cobyla"} if is_random(f) else {}  # its default search takes no noise
    model = KRG(corr=kernel, n_start=STARTS.get(budget, 1), seed=seed, print_global=False, **noise)
    model.set_training_values(coordinates(f, x), sample(x))
    model.train()
    return Surrogate(lambda x: model.predict_values(coordinates(f, x))[:, 0], budget)
