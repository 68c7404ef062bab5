"""Many outputs as combinations of a few series, so that sampling need not evaluate each."""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Floats, Values

_TOLERANCE = 1e-7  # of a column's norm: far below the error of anything that is sampled
_STEP = 16  # components that are added at a time


def components(columns: Values, most: int) -> tuple[Values, Floats] | None:
    """Return at most `most` columns, (s, k), and real loadings, (k, m), whose product is `columns`, if there are any.

    The columns have norms of 1 or 0. This is the randomised range finder of Halko, Martinsson and Tropp (2011).
    """
    rest = np.concatenate([columns.real, columns.imag]) if np.iscomplexobj(columns) else columns.copy()
    rng, directions, loadings = np.random.default_rng(0), [], []
    for _ in range(most // _STEP):
        directions.append(np.linalg.qr(rest @ rng.standard_normal((rest.shape[1], _STEP)))[0])
        loadings.append(directions[-1].T @ rest)
        rest -= directions[-1] @ loadings[-1]
        if np.einsum("sm,sm->m", rest, rest).max() <= _TOLERANCE**2:
            found = np.hstack(directions)
            if np.iscomplexobj(columns):
                found = found[: len(columns)] + 1j * found[len(columns) :]
            return found, np.vstack(loadings)
    return None
