/* The routines of exported C code, which gets a copy of each that it calls, with its own name in place of NAME.
   Blank lines part them. An array comes with its shape. _runtime.py has the same in Python. */

static double NAME_line(double x, double centre, double slope, double value)
{
    return (x - centre) * slope + value;
}

static double NAME_clip(double x, double low, double high)
{
    return x < low ? low : x > high ? high : x;
}

static double NAME_wrap(double x, double start, double period)
{
    return x - period * floor((x - start) / period);
}

/* A row of pieces holds a start, a centre, a scale and a Chebyshev series. The first and the last go on. */
static double NAME_spline(double x, const double *pieces, long count, long width)
{
    long low = 0, high = count;
    while (high - low > 1) {
        const long middle = (low + high) / 2;
        if (pieces[middle * width] <= x) low = middle; else high = middle;
    }
    const double *own = pieces + low * width, t = (x - own[1]) * own[2];
    double now = 0, before = 0;
    for (long k = width - 1; k > 3; k--) {
        const double next = own[k] + 2 * t * now - before;
        before = now;
        now = next;
    }
    return own[3] + t * now - before;
}

/* Several splines, whose pieces end before the rows ends. */
static void NAME_splines(double x, const double *pieces, long rows, long width, const long *ends, long count,
                         double *out)
{
    for (long i = 0, first = 0; i < count && first < rows; first = ends[i++])
        out[i] = NAME_spline(x, pieces + first * width, ends[i] - first, width);
}

/* Polynomials of ascending degrees: p[k + 1] = (a t + b) p[k] - c p[k - 1], with a row (a, b, c) a step. */
static void NAME_recurrence(double t, const double *steps, long rows, long width, const long *degrees, long count,
                            double *out)
{
    double now = 1, before = 0;
    for (long k = 0, i = 0; k < rows && i < count; k++, steps += width) {
        const double next = (steps[0] * t + steps[1]) * now - steps[2] * before;
        before = now;
        now = next;
        if (k + 1 == degrees[i]) out[i++] = now;
    }
}

static void NAME_cosines(double turns, const long *harmonics, long count, double *out)
{
    for (long i = 0; i < count; i++) out[i] = cos(6.283185307179586 * fmod((double)harmonics[i] * turns, 1));
}

static void NAME_sines(double turns, const long *harmonics, long count, double *out)
{
    for (long i = 0; i < count; i++) out[i] = sin(6.283185307179586 * fmod((double)harmonics[i] * turns, 1));
}

/* A row of table holds a value of the input, and the functions there. Any other value gives NaN. */
static void NAME_lookup(double x, const double *table, long count, long width, double *out)
{
    long low = 0, high = count;
    while (high - low > 1) {
        const long middle = (low + high) / 2;
        if ((table[(middle - 1) * width] + table[middle * width]) / 2 <= x) low = middle; else high = middle;
    }
    const double *own = table + low * width;
    for (long i = 1; i < width; i++) out[i - 1] = fabs(x - own[0]) <= 1e-12 * fabs(own[0]) ? own[i] : (double)NAN;
}

static double NAME_logistic(double t, double low, double high)
{
    return low + (high - low) * (1 + tanh(t / 2)) / 2;
}

/* It leaves bound to pass centre at t = 0 with slope 1, and goes on straight from the exponent reach. */
static double NAME_exponential(double t, double centre, double bound, double reach)
{
    const double unit = centre - bound, within = t / unit > reach ? reach : t / unit;
    const double value = within > -1 ? centre + unit * expm1(within) : bound + unit * exp(within);
    return value + unit * exp(within) * (t / unit - within);
}
