# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The correlation between points: a squared-exponential part plus a Matern 5/2 part. Nothing here holds the GIL.

With q the squared distance and r = scale sqrt(5 q), it is exp(-q / 2) + share (1 + r + r^2 / 3) exp(-r).
"""

from libc.stdint cimport int64_t

cdef extern from *:
    """
    #include <math.h>
    #include <stdint.h>
    #include <string.h>

    /* The processor's widest vector instructions are picked when the module is loaded. */
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    #define VECTORISED __attribute__((target_clones("avx512f", "fma", "default")))
    #else
    #define VECTORISED
    #endif

    /* exp(-x) for x >= 0, in a form that vectorises: x = n log 2 - t, and Taylor's series in t. */
    static inline double decay(double x) {
        const double rounder = 6755399441055744.0;  /* 1.5 * 2^52: adding it leaves an integer in the low bits */
        double shifted, n, t, sum, power;
        uint64_t bits;
        x = x < 200.0 ? x : 200.0;  /* products of smaller numbers would be subnormal, and slow */
        shifted = x * 1.4426950408889634 + rounder;
        n = shifted - rounder;
        t = (n * 0.6931471803691238 - x) + n * 1.9082149292705877e-10;
        sum = 1.0 / 479001600 + t * (1.0 / 6227020800);
        sum = 1.0 / 362880 + t * (1.0 / 3628800 + t * (1.0 / 39916800 + t * sum));
        sum = 1.0 / 720 + t * (1.0 / 5040 + t * (1.0 / 40320 + t * sum));
        sum = 1.0 / 6 + t * (1.0 / 24 + t * (1.0 / 120 + t * sum));
        sum = 1.0 + t * (1.0 + t * (0.5 + t * sum));
        memcpy(&bits, &shifted, 8);
        bits = (1023 - bits) << 52;
        memcpy(&power, &bits, 8);
        return sum * power;
    }

    VECTORISED static void distances(const double *point, const double *others, Py_ssize_t features, Py_ssize_t n,
                                     double *__restrict q) {
        for (Py_ssize_t i = 0; i < n; i++) q[i] = 0;
        for (Py_ssize_t c = 0; c < features; c++) {
            const double own = point[c], *row = others + c * n;
            for (Py_ssize_t i = 0; i < n; i++) q[i] += (row[i] - own) * (row[i] - own);
        }
    }

    VECTORISED static void values(double *__restrict q, Py_ssize_t n, double share, double scale) {
        for (Py_ssize_t i = 0; i < n; i++) {
            const double r = scale * sqrt(5 * q[i]);
            q[i] = decay(0.5 * q[i]) + share * (1 + r + r * r * (1.0 / 3)) * decay(r);
        }
    }

    VECTORISED static void slopes(double *__restrict q, Py_ssize_t n, double share, double scale,
                                  double *__restrict by_share, double *__restrict by_scale) {
        for (Py_ssize_t i = 0; i < n; i++) {
            const double r = scale * sqrt(5 * q[i]), rough = share * decay(r);
            const double rough_slope = -5.0 / 6 * scale * scale * (1 + r) * rough;
            by_share[i] = (1 + r + r * r * (1.0 / 3)) * rough;
            by_scale[i] = 2 * q[i] * rough_slope;
            q[i] = rough_slope - 0.5 * decay(0.5 * q[i]);
        }
    }
    """
    void distances(const double*, const double*, Py_ssize_t, Py_ssize_t, double*) noexcept nogil
    void values(double*, Py_ssize_t, double, double) noexcept nogil
    void slopes(double*, Py_ssize_t, double, double, double*, double*) noexcept nogil


def correlate(const double[:, ::1] points, const double[:, ::1] others, double share, double scale, double[:, ::1] out):
    """Fill out[i, k] with the correlation of the row i of `points` and the column k of `others`."""
    cdef Py_ssize_t i, n = others.shape[1]
    with nogil:
        for i in range(points.shape[0]):
            distances(&points[i, 0], &others[0, 0], others.shape[0], n, &out[i, 0])
            values(&out[i, 0], n, share, scale)


def differentiate(
    const double[:, ::1] points, const double[:, ::1] others, double share, double scale, double[:, :, ::1] out
):
    """Fill out with the correlation's derivatives by q, by log share and by log scale, in that order."""
    cdef Py_ssize_t i, n = others.shape[1]
    with nogil:
        for i in range(points.shape[0]):
            distances(&points[i, 0], &others[0, 0], others.shape[0], n, &out[0, i, 0])
            slopes(&out[0, i, 0], n, share, scale, &out[1, i, 0], &out[2, i, 0])


def between_partials(
    const double[:, ::1] first,
    const double[:, ::1] second,
    const double[:, ::1] along,
    const double[:, ::1] across,
    const int64_t[:] points,
    double[:, ::1] out,
):
    """Replace the last block of out, the products of the tangents, as `_derivatives` says. `across` is `along`.T."""
    cdef Py_ssize_t a, b, i, k, n = out.shape[0] - points.shape[0]
    with nogil:
        for a in range(points.shape[0]):
            i = points[a]
            for b in range(points.shape[0]):
                k = points[b]
                out[n + a, n + b] = 4 * second[i, k] * along[a, k] * across[i, b] - 2 * first[i, k] * out[n + a, n + b]
