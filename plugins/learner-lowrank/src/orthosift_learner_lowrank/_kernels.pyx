# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The arithmetic of the low-rank learner. Nothing here decides anything, and nothing holds the GIL."""

import numpy as np

from libc.math cimport log
from libc.stdint cimport int64_t

cdef int SCORING_STEPS = 4


def sweep(const double[:, :, :, ::1] cores, const double[::1] first, const double[::1] last):
    """Return the partial products of `first` @ cores[0] @ ... @ cores[d - 1] @ `last` at each of n points.

    `cores` has shape (d, r, r, n). Both results have shape (d + 1, r, n): left[j] is the product of all that stands
    before core j, and right[j] that of core j and all after it.
    """
    cdef Py_ssize_t d = cores.shape[0], r = cores.shape[1], n = cores.shape[3], j, back, a, b, i
    lefts, rights = np.zeros((d + 1, r, n)), np.zeros((d + 1, r, n))
    cdef double[:, :, ::1] left = lefts, right = rights
    with nogil:
        for a in range(r):
            for i in range(n):
                left[0, a, i] = first[a]
                right[d, a, i] = last[a]
        for j in range(d):
            back = d - 1 - j
            for a in range(r):
                for b in range(r):
                    for i in range(n):
                        left[j + 1, b, i] += left[j, a, i] * cores[j, a, b, i]
                    for i in range(n):
                        right[back, a, i] += cores[back, a, b, i] * right[back + 1, b, i]
    return lefts, rights


def jacobian(
    const double[:, :, ::1] slopes, const double[:, :, ::1] table, const int64_t[::1] places,
    const double[::1] column_scales, const double[::1] row_scales, double[:, ::1] out,
):
    """Fill out[p] with slopes[j, s] * table[j, k] times both scales, where places[p] is the flat index of (j, s, k)."""
    cdef Py_ssize_t slots = slopes.shape[1], width = table.shape[1], p, j, s, k, i
    cdef double scale
    with nogil:
        for p in range(places.shape[0]):
            k, s, j = places[p] % width, places[p] // width % slots, places[p] // (width * slots)
            scale = column_scales[p]
            for i in range(table.shape[2]):
                out[p, i] = scale * row_scales[i] * slopes[j, s, i] * table[j, k, i]


def fit_spectra(
    const int64_t[::1] starts, const int64_t[::1] levels, const double[::1] squares, const double[::1] errors,
    const double[:, ::1] spectra,
):
    """Return the likeliest amplitude of each spectrum for each group of coefficients, and -2 log likelihood there.

    Group g holds the coefficients from starts[g] to starts[g + 1]. Coefficient p has been observed with the square
    squares[p] and the error variance errors[p] > 0, and has the variance amplitude * spectra[levels[p], spectrum].
    The term log(errors[p]), which no amplitude changes, is left out. Both results have shape (groups, spectra).
    """
    cdef Py_ssize_t groups = starts.shape[0] - 1, count = spectra.shape[1], g, c, p, step
    amplitudes, deviances = np.zeros((groups, count)), np.zeros((groups, count))
    cdef double[:, ::1] amplitude = amplitudes, deviance = deviances
    cdef double[::1] above = np.empty(count), below = np.empty(count)
    cdef double error, square, excess, share, weight
    cdef const double* spectrum
    cdef double* own
    with nogil:
        for g in range(groups):
            own = &amplitude[g, 0]
            excess = 0
            for p in range(starts[g], starts[g + 1]):
                excess += max(squares[p] - errors[p], 0)
            for c in range(count):
                own[c] = excess
            for step in range(SCORING_STEPS):  # Fisher scoring
                for c in range(count):
                    above[c], below[c] = 0, 1e-300
                for p in range(starts[g], starts[g + 1]):
                    spectrum, error, excess = &spectra[levels[p], 0], errors[p], squares[p] - errors[p]
                    for c in range(count):
                        share = 1 / (own[c] * spectrum[c] + error)
                        weight = spectrum[c] * share * share
                        above[c] += weight * excess
                        below[c] += weight * spectrum[c]
                for c in range(count):
                    own[c] = max(above[c] / below[c], 0.01 * own[c])
            for c in range(count):
                below[c] = 1
            for p in range(starts[g], starts[g + 1]):
                spectrum, error, square = &spectra[levels[p], 0], errors[p], squares[p]
                for c in range(count):
                    share = own[c] * spectrum[c] + error
                    deviance[g, c] += square / share
                    below[c] *= share / error
                    if below[c] > 1e100:  # one logarithm serves many factors
                        deviance[g, c] += log(below[c])
                        below[c] = 1
            for c in range(count):
                deviance[g, c] += log(below[c])
    return amplitudes, deviances
