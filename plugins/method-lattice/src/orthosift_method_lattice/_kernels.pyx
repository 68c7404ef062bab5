# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The arithmetic of rank-1 lattices. Nothing here decides anything, and nothing holds the GIL.

A code is 2 * bin + (1 if the image enters the bin negated). `starts` gives each index's first image, and
`offsets` each lattice's first bin. A lattice's last bin vanishes at every node. Sizes are below 2^31.
"""

from cython cimport floating
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport llabs

cdef extern from *:
    """
    #if defined(__GNUC__)
    /* Without the empty asm, GCC takes a function that only prefetches for idle, and drops its calls. */
    #define orthosift_prefetch(place) do { __builtin_prefetch(place, 1); __asm__ __volatile__(""); } while (0)
    /* Left to itself, GCC takes most of the loops over eight floats one number at a time. */
    typedef float orthosift_four __attribute__((vector_size(16), aligned(4), may_alias));
    #define orthosift_half(p, i) (((orthosift_four*)(p))[i])
    #define orthosift_scaled(to, a, x) for (int h = 0; h < 2; h++) orthosift_half(to, h) += orthosift_half(a, h) * (x)
    #define orthosift_product(to, a, b) \\
        for (int h = 0; h < 2; h++) orthosift_half(to, h) += orthosift_half(a, h) * orthosift_half(b, h)
    #else
    #define orthosift_prefetch(place)
    #define orthosift_scaled(to, a, x) for (int k = 0; k < 8; k++) (to)[k] += (a)[k] * (x)
    #define orthosift_product(to, a, b) for (int k = 0; k < 8; k++) (to)[k] += (a)[k] * (b)[k]
    #endif
    """
    void prefetch "orthosift_prefetch"(const void* place) noexcept nogil
    void add_scaled_lanes "orthosift_scaled"(float* to, const float* a, float x) noexcept nogil
    void add_product_lanes "orthosift_product"(float* to, const float* a, const float* b) noexcept nogil

cdef double[2] SIGN = [1.0, -1.0]
cdef enum:
    AHEAD = 12  # indices: their bins then arrive from memory in time
    FLUSH = 256  # indices whose gains are summed in the bins' own precision
    LANES = 8  # projections in a bin, in single precision; in double there are one to three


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
    cdef uint64_t wrapped
    cdef int64_t sizes
    cdef bint skip, negated, is_small
    cdef uint32_t* image
    with nogil:
        for i in range(harmonics.shape[0]):
            wrapped, sizes = 0, 0
            for j in range(harmonics.shape[1]):
                wrapped += <uint64_t>(harmonics[i, j] * generator[j])
                sizes += llabs(harmonics[i, j])
            is_small = sizes < 1 << 30  # then the sum has not overflowed
            total = <int64_t>wrapped if is_small else 0
            for j in range(0 if is_small else harmonics.shape[1]):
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


def fold_codes(const uint32_t[::1] codes, int64_t size, uint32_t[:, ::1] folded):
    """Fill the codes of the real and of the imaginary part, in the bins from 1 to size // 2. Bin 0 vanishes."""
    cdef Py_ssize_t i
    cdef uint32_t own, mirrored, half = size // 2
    with nogil:
        for i in range(codes.shape[0]):
            own = codes[i] >> 1
            mirrored = own > half
            own = size - own if mirrored else own
            folded[1, i] = 2 * (own - 1 if own else half) + (codes[i] & 1)
            folded[0, i] = folded[1, i] ^ mirrored


def unfold_pairs(
    const double[:, ::1] parts, const double[::1] turns, const int64_t[::1] first, const int64_t[::1] second,
    double[:, ::1] out,
):
    """Put (parts[i] + 1j parts[pairs + i]) turns[i] at first[i], and its conjugate at second[i]. Complex numbers are two doubles."""
    cdef Py_ssize_t r, i, pairs = first.shape[0]
    cdef double a, b
    with nogil:
        for r in range(parts.shape[0]):
            for i in range(pairs):
                a = parts[r, i] * turns[2 * i] - parts[r, pairs + i] * turns[2 * i + 1]
                b = parts[r, i] * turns[2 * i + 1] + parts[r, pairs + i] * turns[2 * i]
                out[r, 2 * first[i]], out[r, 2 * first[i] + 1] = a, b
                out[r, 2 * second[i]], out[r, 2 * second[i] + 1] = a, -b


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
    const uint32_t[::1] codes, const int64_t[::1] starts, const int64_t[::1] waiting, uint8_t[::1] load,
    int64_t[::1] rows, int64_t[::1] images, int64_t[::1] rest,
):
    """List the waiting `rows` with an image that is alone in its bin, those `images`, and the `rest`. Count the first.

    `load` is a zero for each bin; the last vanishes at every node, and resolves nothing.
    """
    cdef Py_ssize_t i, e, alone = 0
    cdef int64_t row
    cdef bint is_alone, single = codes.shape[0] == starts.shape[0] - 1
    cdef uint8_t* bins = &load[0]
    with nogil:
        bins[load.shape[0] - 1] = 2
        for i in range(waiting.shape[0]):
            row = waiting[i]
            if single:
                bins[codes[row] >> 1] += bins[codes[row] >> 1] < 2
                continue
            for e in range(starts[row], starts[row + 1]):
                bins[codes[e] >> 1] += bins[codes[e] >> 1] < 2
        for i in range(waiting.shape[0]):
            row = waiting[i]
            e = row if single else starts[row]
            while not single and e + 1 < starts[row + 1] and bins[codes[e] >> 1] != 1:
                e += 1
            is_alone = bins[codes[e] >> 1] == 1
            rows[alone], images[alone], rest[i - alone] = row, e, row  # no branch: it could not be predicted
            alone += is_alone
    return alone


def raise_to_peaks(const double[:, :] rows, double[::1] peaks):
    """Raise each of `peaks` to the largest size in its row."""
    cdef Py_ssize_t k, i
    cdef double peak
    with nogil:
        for k in range(rows.shape[0]):
            peak = peaks[k]
            for i in range(rows.shape[1]):
                peak = fabs(rows[k, i]) if fabs(rows[k, i]) > peak else peak
            peaks[k] = peak


def interleave(const double[:, :] rows, const double[::1] factors, floating[:, ::1] out):
    """Set out[i, k] to rows[k, i] times factors[k]."""
    cdef Py_ssize_t k, i
    with nogil:
        for i in range(rows.shape[1]):
            for k in range(rows.shape[0]):
                out[i, k] = <floating>(rows[k, i] * factors[k])


def separate(floating[:, ::1] columns, const double[::1] factors, double[:, :] out):
    """Set out[k, i] to columns[i, k] times factors[k]."""
    cdef Py_ssize_t k, i
    with nogil:
        for i in range(out.shape[1]):
            for k in range(out.shape[0]):
                out[k, i] = columns[i, k] * factors[k]


cdef struct Bins:
    # Where the indices fall in several lattices. If `simple`, each has one image, and no lattice is folded.
    const uint32_t* codes  # (lattices, images)
    const int64_t* starts
    const int64_t* offsets
    Py_ssize_t lattices, images


# `width` and `simple` are constants at each call, so that the compiler unrolls and vectorises the innermost loops.
cdef inline void add_scaled(floating* to, const floating* a, floating x, const int width) noexcept nogil:
    cdef Py_ssize_t k
    if floating is float:
        add_scaled_lanes(to, a, x)
    else:
        for k in range(width):
            to[k] += a[k] * x


cdef inline void add_product(floating* to, const floating* a, const floating* b, const int width) noexcept nogil:
    cdef Py_ssize_t k
    if floating is float:
        add_product_lanes(to, a, b)
    else:
        for k in range(width):
            to[k] += a[k] * b[k]


cdef inline int64_t first_image(const Bins* b, Py_ssize_t index, const bint simple) noexcept nogil:
    return index if simple else b.starts[index]


cdef inline void fetch(
    const Bins* b, floating* residual, Py_ssize_t index, const int width, const bint simple
) noexcept nogil:
    """Ask for an index's bins well before they are needed: they lie at random, and each would stall the loop."""
    cdef Py_ssize_t l, e
    cdef floating* place
    for l in range(b.lattices):
        for e in range(first_image(b, index, simple), first_image(b, index + 1, simple)):
            place = residual + (b.offsets[l] + (b.codes[l * b.images + e] >> 1)) * width
            prefetch(place)
            if width == 3:
                prefetch(place + 2)


cdef inline void take_out(
    const Bins* b, floating* residual, Py_ssize_t index, const floating* term, const int width, const bint simple
) noexcept nogil:
    cdef Py_ssize_t l, e
    cdef uint32_t code
    cdef floating* place
    cdef floating sign
    for l in range(b.lattices):
        for e in range(first_image(b, index, simple), first_image(b, index + 1, simple)):
            code = b.codes[l * b.images + e]
            place, sign = residual + (b.offsets[l] + (code >> 1)) * width, 1 - 2 * <int>(code & 1)
            add_scaled(place, term, -sign, width)


cdef inline int64_t weight_of(uint32_t code, int64_t count, bint folded) noexcept nogil:
    """The square of a bin's weight, for a lattice of `count` bins."""
    if code >> 1 == count:
        return 0
    return 2 * count if folded and code >> 1 == 0 else count


cdef inline void substitute_by(
    const Bins* b, floating* residual, floating* terms, const int64_t* rows, const int64_t* images, Py_ssize_t count,
    Py_ssize_t lattice, const int width, const bint simple,
) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef uint32_t code
    cdef floating* place
    cdef floating[LANES] term
    for i in range(count):
        if i + AHEAD < count:
            fetch(b, residual, rows[i + AHEAD], width, simple)
            prefetch(terms + rows[i + AHEAD] * width)
        code = b.codes[lattice * b.images + images[i]]
        place = residual + (b.offsets[lattice] + (code >> 1)) * width
        for k in range(width):
            term[k] = 0
        add_scaled(&term[0], place, <floating>(1 - 2 * <int>(code & 1)), width)
        add_scaled(terms + rows[i] * width, &term[0], <floating>1, width)
        take_out(b, residual, rows[i], &term[0], width, simple)


cdef inline void sweep_by(
    const Bins* b, floating* residual, floating* terms, Py_ssize_t indices, bint folded, const double* energies,
    const double* relaxation, double* gains, const int width, const bint simple,
) noexcept nogil:
    cdef Py_ssize_t i, l, e, k
    cdef uint32_t code
    cdef int64_t square, total
    cdef floating weight, inverse
    cdef floating* place
    cdef floating[LANES] slope, best, step, relax, gain
    for k in range(width):
        gains[k], gain[k], relax[k] = 0, 0, <floating>relaxation[k]
    for i in range(indices):
        if i + AHEAD < indices:
            fetch(b, residual, i + AHEAD, width, simple)
        total = 0
        for k in range(width):
            slope[k] = 0
        for k in range(width):
            best[k] = 0
        for k in range(width):
            step[k] = 0
        for l in range(b.lattices):
            for e in range(first_image(b, i, simple), first_image(b, i + 1, simple)):
                code = b.codes[l * b.images + e]
                place = residual + (b.offsets[l] + (code >> 1)) * width
                square = weight_of(code, b.offsets[l + 1] - b.offsets[l] - 1, folded and not simple)
                weight = (1 - 2 * <int>(code & 1)) * square
                total += square
                add_scaled(&slope[0], place, weight, width)
        weight = total if simple else <floating>energies[i]
        inverse = 1 / weight if weight else 0
        add_scaled(&best[0], &slope[0], inverse, width)
        add_product(&step[0], &best[0], &relax[0], width)
        add_scaled(terms + i * width, &step[0], <floating>1, width)
        add_product(&gain[0], &step[0], &slope[0], width)
        take_out(b, residual, i, &step[0], width, simple)
        if (i + 1) % FLUSH == 0 or i + 1 == indices:
            for k in range(width):
                gains[k] += (2 - relaxation[k]) * gain[k]
                gain[k] = 0


def deduct(
    const uint32_t[:, ::1] codes, const int64_t[::1] starts, const int64_t[::1] offsets, bint simple,
    floating[:, ::1] residual, floating[:, ::1] terms,
):
    """Take every term out of its bins."""
    cdef Bins b = Bins(&codes[0, 0], &starts[0], &offsets[0], codes.shape[0], codes.shape[1])
    cdef Py_ssize_t i
    with nogil:
        for i in range(terms.shape[0]):
            if i + AHEAD < terms.shape[0]:
                fetch(&b, &residual[0, 0], i + AHEAD, residual.shape[1], simple)
            take_out(&b, &residual[0, 0], i, &terms[i, 0], residual.shape[1], simple)


def substitute(
    const uint32_t[:, ::1] codes, const int64_t[::1] starts, const int64_t[::1] offsets, bint simple,
    floating[:, ::1] residual, floating[:, ::1] terms, const int64_t[::1] rows, const int64_t[::1] images,
    Py_ssize_t lattice,
):
    """Read the term of index rows[i] off the bin of images[i] in one lattice, and take it out of all its bins."""
    cdef Bins b = Bins(&codes[0, 0], &starts[0], &offsets[0], codes.shape[0], codes.shape[1])
    cdef floating* r = &residual[0, 0]
    cdef floating* t = &terms[0, 0]
    cdef Py_ssize_t count = rows.shape[0], width = residual.shape[1]
    with nogil:
        if floating is float:
            if simple:
                substitute_by(&b, r, t, &rows[0], &images[0], count, lattice, LANES, True)
            else:
                substitute_by(&b, r, t, &rows[0], &images[0], count, lattice, LANES, False)
        elif width == 1:
            substitute_by(&b, r, t, &rows[0], &images[0], count, lattice, 1, simple)
        elif width == 2:
            substitute_by(&b, r, t, &rows[0], &images[0], count, lattice, 2, simple)
        else:
            substitute_by(&b, r, t, &rows[0], &images[0], count, lattice, 3, simple)


def sweep(
    const uint32_t[:, ::1] codes, const int64_t[::1] starts, const int64_t[::1] offsets, bint simple,
    floating[:, ::1] residual, floating[:, ::1] terms, bint folded, const double[::1] energies,
    const double[::1] relaxation, double[::1] gains,
):
    """Move each term in turn by `relaxation` times its best step. `gains` gets the fall of the weighted squares."""
    cdef Bins b = Bins(&codes[0, 0], &starts[0], &offsets[0], codes.shape[0], codes.shape[1])
    cdef floating* r = &residual[0, 0]
    cdef floating* t = &terms[0, 0]
    cdef Py_ssize_t count = terms.shape[0], width = residual.shape[1]
    with nogil:
        if floating is float:
            if simple:
                sweep_by(&b, r, t, count, folded, &energies[0], &relaxation[0], &gains[0], LANES, True)
            else:
                sweep_by(&b, r, t, count, folded, &energies[0], &relaxation[0], &gains[0], LANES, False)
        elif width == 1 and simple:
            sweep_by(&b, r, t, count, folded, &energies[0], &relaxation[0], &gains[0], 1, True)
        elif width == 1:
            sweep_by(&b, r, t, count, folded, &energies[0], &relaxation[0], &gains[0], 1, False)
        elif width == 2:
            sweep_by(&b, r, t, count, folded, &energies[0], &relaxation[0], &gains[0], 2, simple)
        else:
            sweep_by(&b, r, t, count, folded, &energies[0], &relaxation[0], &gains[0], 3, simple)


def weighted_squares(floating[:, ::1] residual, const int64_t[::1] offsets, bint folded, double[::1] squares):
    """Fill `squares` with each projection's weighted sum of squares."""
    cdef Py_ssize_t l, i, k, width = LANES if floating is float else residual.shape[1]
    cdef double[LANES] sums
    with nogil:
        squares[:] = 0
        for l in range(offsets.shape[0] - 1):
            for k in range(width):
                sums[k] = folded * residual[offsets[l], k] * residual[offsets[l], k]
            for i in range(offsets[l], offsets[l + 1] - 1):
                for k in range(width):
                    sums[k] += residual[i, k] * residual[i, k]
            for k in range(width):
                squares[k] += (offsets[l + 1] - offsets[l] - 1) * sums[k]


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
    cdef int64_t b, stride, found = -1
    with nogil:
        for attempt in range(tries.shape[0]):
            stride = residue(tries[attempt], size)
            for i in range(entries.shape[0]):
                if i and entries[i] == entries[i - 1] + 1:  # spares the division
                    b = table[i - 1] + stride
                    table[i] = b - size if b >= size else b
                else:
                    table[i] = residue(entries[i] * stride, size)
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
