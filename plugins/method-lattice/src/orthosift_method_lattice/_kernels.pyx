# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The arithmetic of rank-1 lattices. Nothing here decides anything, and nothing holds the GIL.

A code is 2 * bin + (1 if the image enters the bin negated). `starts` gives each index's first image, and
`offsets` each lattice's first bin. A lattice's last bin vanishes at every node. Sizes are below 2^31.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

cdef extern from *:
    """
    #if defined(__GNUC__)
    /* Without the empty asm, GCC takes a function that only prefetches for idle, and drops its calls. */
    #define orthosift_prefetch(place) do { __builtin_prefetch(place, 1); __asm__ __volatile__(""); } while (0)
    #else
    #define orthosift_prefetch(place)
    #endif
    """
    void prefetch "orthosift_prefetch"(const void* place) noexcept nogil

cdef double[2] SIGN = [1.0, -1.0]
cdef enum:
    AHEAD = 12  # indices: their bins then arrive from memory in time
    PEEL_AHEAD = 32  # the same for peeling, which spends less on an index


cdef inline int64_t residue(int64_t value, int64_t modulus) noexcept nogil:
    value %= modulus
    return value + modulus if value < 0 else value


def make_nodes(
    int64_t size, const int64_t[::1] generator, const double[::1] shift, int64_t first, int64_t step,
    double[:, ::1] out,
):
    """Fill out[j, i] with (first + i step + 1/2) generator[j] / size + shift[j], modulo 1."""
    cdef Py_ssize_t i, j
    cdef int64_t period = 2 * size, place, stride
    cdef double t, unit = 1.0 / period, moved
    with nogil:
        for j in range(out.shape[0]):
            place = <uint64_t>(2 * first + 1) * <uint64_t>generator[j] % <uint64_t>period
            stride, moved = 2 * (step * generator[j] % size), shift[j]
            for i in range(out.shape[1]):
                t = place * unit + moved
                out[j, i] = t - <int>t
                place += stride
                place = place - period if place >= period else place


def hash_images(
    const int32_t[:, ::1] harmonics, const uint8_t[::1] even, bint folded, int64_t size,
    const int64_t[::1] generator, const int64_t[::1] starts, uint32_t[::1] codes,
):
    """Fill `codes` for every mirror image; if `folded`, for one of each opposite pair."""
    cdef Py_ssize_t i, j, m, count
    cdef int64_t period = 2 * size, total, flip, g, large = <int64_t>1 << 62, term
    cdef bint skip, negated
    cdef uint32_t* image
    with nogil:
        for i in range(harmonics.shape[0]):
            total = 0
            for j in range(harmonics.shape[1]):
                term = harmonics[i, j] * generator[j]
                total += term % period if term >= large or term <= -large else term
                if total >= large or total <= -large:
                    total %= period
            image, count, skip = &codes[starts[i]], 1, folded
            image[0] = residue(total, period)
            for j in range(harmonics.shape[1] if starts[i + 1] - starts[i] > 1 else 0):
                if even[j] and harmonics[i, j]:
                    if skip:
                        skip = False
                        continue
                    flip = residue(-harmonics[i, j] * (2 * generator[j] % period), period)
                    for m in range(count):
                        g = image[m] + flip
                        image[count + m] = g - period if g >= period else g
                    count *= 2
            for m in range(count):
                # Nodes lie at half steps, so frequency g + size is the negative of frequency g.
                negated = image[m] >= size
                g = image[m] - size * negated
                if folded and 2 * g > size:
                    g, negated = size - g, not negated
                image[m] = 2 * g + negated


def scatter(const uint32_t[::1] codes, const int64_t[::1] starts, const double[::1] terms, double[::1] bins):
    """Add each term to its images' bins."""
    cdef Py_ssize_t i, e
    cdef double term
    with nogil:
        if codes.shape[0] == terms.shape[0]:
            for i in range(terms.shape[0]):
                bins[codes[i] >> 1] += SIGN[codes[i] & 1] * terms[i]
        else:
            for i in range(terms.shape[0]):
                term = terms[i]
                for e in range(starts[i], starts[i + 1]):
                    bins[codes[e] >> 1] += SIGN[codes[e] & 1] * term


def gather(const uint32_t[::1] codes, const int64_t[::1] starts, const double[::1] bins, double[::1] terms):
    """Add its images' bins to each term."""
    cdef Py_ssize_t i, e
    cdef double total
    with nogil:
        if codes.shape[0] == terms.shape[0]:
            for i in range(terms.shape[0]):
                terms[i] += SIGN[codes[i] & 1] * bins[codes[i] >> 1]
        else:
            for i in range(terms.shape[0]):
                total = 0
                for e in range(starts[i], starts[i + 1]):
                    total += SIGN[codes[e] & 1] * bins[codes[e] >> 1]
                terms[i] += total


def list_entries(
    const uint32_t[::1] codes, int64_t first, int64_t count, Py_ssize_t place, Py_ssize_t stride,
    const int64_t[::1] starts, const double[::1] amplitudes, const double[::1] weights, const int64_t[::1] rows,
    int64_t[::1] bins, double[::1] entries,
):
    """List the entries of some indices' images in a lattice of `count` bins from `first` on, at every `stride`-th place."""
    cdef Py_ssize_t i, e
    cdef int64_t own
    with nogil:
        for i in range(rows.shape[0]):
            for e in range(starts[rows[i]], starts[rows[i] + 1]):
                own = codes[e] >> 1
                bins[place] = first + (own if own < count else 0)
                entries[place] = SIGN[codes[e] & 1] * amplitudes[rows[i]] * weights[bins[place]] * (own < count)
                place += stride


def peel(
    const uint32_t[::1] codes, const int64_t[::1] starts, const int64_t[::1] waiting, int64_t count,
    int32_t[::1] load, int64_t[::1] pivots,
):
    """Set pivots[i] to an image of index waiting[i] that is alone in its bin among those waiting, or to -1.

    `load` is count + 1 zeros; its last bin vanishes at every node, and resolves nothing.
    """
    cdef Py_ssize_t i, e
    with nogil:
        load[count] = 2
        for i in range(waiting.shape[0]):
            if i + PEEL_AHEAD < waiting.shape[0]:
                prefetch(&load[codes[starts[waiting[i + PEEL_AHEAD]]] >> 1])
            for e in range(starts[waiting[i]], starts[waiting[i] + 1]):
                load[codes[e] >> 1] += 1
        for i in range(waiting.shape[0]):
            if i + PEEL_AHEAD < waiting.shape[0]:
                prefetch(&load[codes[starts[waiting[i + PEEL_AHEAD]]] >> 1])
            pivots[i] = -1
            for e in range(starts[waiting[i]], starts[waiting[i] + 1]):
                if load[codes[e] >> 1] == 1:
                    pivots[i] = e
                    break


cdef struct Bins:
    # The residual of several lattices. A bin holds `width` projections side by side, so one cache line serves them all.
    const uint32_t* codes  # (lattices, images)
    const int64_t* starts
    const int64_t* offsets
    double* residual  # (bins, width)
    Py_ssize_t lattices, images


cdef inline double* bin_of(const Bins* b, Py_ssize_t lattice, uint32_t code, const int width) noexcept nogil:
    return b.residual + (b.offsets[lattice] + (code >> 1)) * width


cdef inline void fetch(const Bins* b, Py_ssize_t index, const int width) noexcept nogil:
    """Ask for an index's bins well before they are needed: they lie at random, and each would stall the loop."""
    cdef Py_ssize_t l, e
    cdef double* place
    for l in range(b.lattices):
        for e in range(b.starts[index], b.starts[index + 1]):
            place = bin_of(b, l, b.codes[l * b.images + e], width)
            prefetch(place)
            if width == 3:
                prefetch(place + 2)


cdef inline void take_out(const Bins* b, Py_ssize_t index, const double* term, const int width) noexcept nogil:
    cdef Py_ssize_t l, e, k
    cdef uint32_t code
    cdef double* place
    cdef double sign
    for l in range(b.lattices):
        for e in range(b.starts[index], b.starts[index + 1]):
            code = b.codes[l * b.images + e]
            place, sign = bin_of(b, l, code, width), SIGN[code & 1]
            for k in range(width):
                place[k] -= sign * term[k]


cdef inline double weight_of(uint32_t code, int64_t count, bint folded) noexcept nogil:
    """The square of a bin's weight, for a lattice of `count` nodes."""
    if folded and (code >> 1 == 0 or code >> 1 == count):
        return 0 if code >> 1 else 2 * count
    return count


cdef inline void substitute_by(
    const Bins* b, const int64_t* rows, const uint32_t* pivots, Py_ssize_t count, Py_ssize_t lattice, double* terms,
    const int width,
) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double[3] term
    for i in range(count):
        if i + AHEAD < count:
            fetch(b, rows[i + AHEAD], width)
        for k in range(width):
            term[k] = SIGN[pivots[i] & 1] * bin_of(b, lattice, pivots[i], width)[k]
            terms[rows[i] * width + k] = term[k]
        take_out(b, rows[i], term, width)


cdef inline void sweep_by(
    const Bins* b, bint folded, const double[::1] energies, const double* relaxation, double* terms, double* gains,
    const int width,
) noexcept nogil:
    cdef Py_ssize_t i, l, e, k
    cdef uint32_t code
    cdef double weight, inverse
    cdef double* place
    cdef double[3] slope, step, gain
    for k in range(width):
        gain[k] = 0
    for i in range(energies.shape[0]):
        if i + AHEAD < energies.shape[0]:
            fetch(b, i + AHEAD, width)
        for k in range(width):
            slope[k] = 0
        for l in range(b.lattices):
            for e in range(b.starts[i], b.starts[i + 1]):
                code = b.codes[l * b.images + e]
                place = bin_of(b, l, code, width)
                weight = SIGN[code & 1] * weight_of(code, b.offsets[l + 1] - b.offsets[l] - 1, folded)
                for k in range(width):
                    slope[k] += weight * place[k]
        inverse = 1 / energies[i] if energies[i] else 0
        for k in range(width):
            step[k] = relaxation[k] * inverse * slope[k]
            terms[i * width + k] += step[k]
            gain[k] += (2 - relaxation[k]) * step[k] * slope[k]
        take_out(b, i, step, width)
    for k in range(width):
        gains[k] = gain[k]


def substitute(
    const uint32_t[:, ::1] codes, const int64_t[::1] starts, const int64_t[::1] offsets, double[:, ::1] residual,
    double[:, ::1] terms, const int64_t[::1] rows, const uint32_t[::1] pivots, Py_ssize_t lattice,
):
    """Read the term of index rows[i] off the bin with code pivots[i] in one lattice, and take it out of all its bins."""
    cdef Bins b = Bins(&codes[0, 0], &starts[0], &offsets[0], &residual[0, 0], codes.shape[0], codes.shape[1])
    with nogil:  # with a constant width, the compiler unrolls the innermost loops
        if residual.shape[1] == 1:
            substitute_by(&b, &rows[0], &pivots[0], rows.shape[0], lattice, &terms[0, 0], 1)
        elif residual.shape[1] == 2:
            substitute_by(&b, &rows[0], &pivots[0], rows.shape[0], lattice, &terms[0, 0], 2)
        else:
            substitute_by(&b, &rows[0], &pivots[0], rows.shape[0], lattice, &terms[0, 0], 3)


def sweep(
    const uint32_t[:, ::1] codes, const int64_t[::1] starts, const int64_t[::1] offsets, double[:, ::1] residual,
    double[:, ::1] terms, bint folded, const double[::1] energies, const double[::1] relaxation, double[::1] gains,
):
    """Move each term in turn by `relaxation` times its best step. `gains` gets the fall of the weighted squares."""
    cdef Bins b = Bins(&codes[0, 0], &starts[0], &offsets[0], &residual[0, 0], codes.shape[0], codes.shape[1])
    with nogil:
        if residual.shape[1] == 1:
            sweep_by(&b, folded, energies, &relaxation[0], &terms[0, 0], &gains[0], 1)
        elif residual.shape[1] == 2:
            sweep_by(&b, folded, energies, &relaxation[0], &terms[0, 0], &gains[0], 2)
        else:
            sweep_by(&b, folded, energies, &relaxation[0], &terms[0, 0], &gains[0], 3)


def add_energies(
    const uint32_t[::1] codes, const int64_t[::1] starts, bint folded, double[::1] bins, double[::1] energies
):
    """Add the squared norm of each index's column in one lattice. `bins` is count + 1 zeros, and is left so."""
    cdef Py_ssize_t i, e
    with nogil:
        for i in range(energies.shape[0]):
            for e in range(starts[i], starts[i + 1]):
                bins[codes[e] >> 1] += SIGN[codes[e] & 1]
            for e in range(starts[i], starts[i + 1]):
                energies[i] += weight_of(codes[e], bins.shape[0] - 1, folded) * bins[codes[e] >> 1] ** 2
                bins[codes[e] >> 1] = 0


def extend(
    const int64_t[::1] before, const int64_t[::1] entries, const int64_t[::1] which, int64_t size,
    const int64_t[::1] tries, uint8_t[::1] taken, int64_t[::1] table, int64_t[::1] bins,
):
    """Return the first of `tries` that makes all before + entries[which] * z distinct modulo size, or -1.

    On success `bins` holds them. `taken` is a zeroed set of `size` bits, and is left so.
    """
    cdef Py_ssize_t attempt, i, reached
    cdef int64_t b, found = -1
    with nogil:
        for attempt in range(tries.shape[0]):
            for i in range(entries.shape[0]):
                table[i] = residue(entries[i] * tries[attempt], size)
            reached = 0
            while reached < before.shape[0]:
                b = before[reached] + table[which[reached]]
                b = b - size if b >= size else b
                if taken[b >> 3] >> (b & 7) & 1:
                    break
                taken[b >> 3] |= 1 << (b & 7)
                bins[reached] = b
                reached += 1
            for i in range(reached):
                taken[bins[i] >> 3] = 0
            if reached == before.shape[0]:
                found = tries[attempt]
                break
    return found
