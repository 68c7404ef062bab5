from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]

def make_nodes(size: int, generator: _Array, shift: _Array, first: int, step: int, out: _Array) -> None: ...
def hash_images(
    harmonics: _Array, even: _Array, folded: bool, size: int, generator: _Array, starts: _Array, codes: _Array
) -> None: ...
def scatter(codes: _Array, starts: _Array, terms: _Array, bins: _Array) -> None: ...
def gather(codes: _Array, starts: _Array, bins: _Array, terms: _Array) -> None: ...
def list_entries(
    codes: _Array,
    first: int,
    count: int,
    place: int,
    stride: int,
    starts: _Array,
    amplitudes: _Array,
    weights: _Array,
    rows: _Array,
    bins: _Array,
    entries: _Array,
) -> None: ...
def fold_codes(codes: _Array, size: int, folded: _Array) -> None: ...
def unfold_pairs(parts: _Array, turns: _Array, first: _Array, second: _Array, out: _Array) -> None: ...
def peel(
    codes: _Array, starts: _Array, waiting: _Array, load: _Array, rows: _Array, images: _Array, rest: _Array
) -> int: ...
def raise_to_peaks(rows: _Array, peaks: _Array) -> None: ...
def interleave(rows: _Array, factors: _Array, out: _Array) -> None: ...
def separate(columns: _Array, factors: _Array, out: _Array) -> None: ...
def deduct(codes: _Array, starts: _Array, offsets: _Array, simple: bool, residual: _Array, terms: _Array) -> None: ...
def substitute(
    codes: _Array,
    starts: _Array,
    offsets: _Array,
    simple: bool,
    residual: _Array,
    terms: _Array,
    rows: _Array,
    images: _Array,
    lattice: int,
) -> None: ...
def sweep(
    codes: _Array,
    starts: _Array,
    offsets: _Array,
    simple: bool,
    residual: _Array,
    terms: _Array,
    folded: bool,
    energies: _Array,
    relaxation: _Array,
    gains: _Array,
) -> None: ...
def weighted_squares(residual: _Array, offsets: _Array, folded: bool, squares: _Array) -> None: ...
def add_energies(codes: _Array, starts: _Array, folded: bool, bins: _Array, energies: _Array) -> None: ...
def extend(
    before: _Array,
    entries: _Array,
    which: _Array,
    size: int,
    tries: _Array,
    taken: _Array,
    table: _Array,
    bins: _Array,
) -> int: ...
