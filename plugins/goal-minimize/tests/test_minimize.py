"""The best design, against optima that are known in closed form."""

import numpy as np

import orthosift as osf
from orthosift_study import check_goal

SQUARE = {"a": (0, 1), "b": (0, 1)}


def bowl(x):
    return (x[:, 0] - 0.3) ** 2 + 2 * (x[:, 1] - 0.6) ** 2


def test_it_keeps_the_protocol():
    check_goal(
        osf.minimize, lambda x: np.column_stack([bowl(x), x.sum(axis=1)]), SQUARE, 14, constraints={1: (1, None)}
    )
