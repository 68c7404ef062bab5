"""orthosift has one setting: its defaults."""

import warnings

import orthosift as osf

from . import Surrogate


def settings(f, budget, seed):
    def fit(sample):
        with warnings.catch_warnings(action="ignore", category=osf.OrthosiftWarning):  # the error will tell
            e = osf.approximate(sample, f.basis, budget=budget, rng=seed)
        return Surrogate(e, len(e.indices))

    yield "defaults", fit


def polynomial(expansion):
    return expansion
