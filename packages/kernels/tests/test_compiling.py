"""The kernels come up whatever state Numba and its cache are in."""

import os
import subprocess
import sys

# The real kernels take seconds to compile. This one has their signature and their vector type.
SCRIPT = """
from pathlib import Path
import numpy as np
from numba import config
from numba.core.caching import CacheImpl
from orthosift_kernels._kernels import _array, _compile, _inner, spread, store

@_inner
def fill(out):
    store(out, 0, spread(2.0) * spread(3.0))

def kernel(seeds, inputs, steps, degrees, width, gap, products, chunks, out):
    fill(out)

def attempt():
    compiled, out = _compile(kernel, _array(1)), np.zeros(1024)
    real, whole = np.zeros((1, 1)), np.zeros((1, 1), np.int64)
    compiled(real, whole, real, whole[0], 1, 0, whole.astype(np.int32), whole[0], out)
    return out[0], sum(compiled.stats.cache_hits.values())

assert attempt() == (6, 0) and config.DISABLE_JIT
config.DISABLE_JIT = False
(index,) = Path(config.CACHE_DIR).rglob("*.nbi")
index.write_bytes(b"")
assert attempt() == (6, 0), "a damaged cache is passed over"
assert attempt() == (6, 1), "and written again"
CacheImpl._locator_classes = []
assert attempt() == (6, 0), "there is no place to write"
"""


def test_kernels_compile_with_the_jit_disabled_a_damaged_cache_or_none(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, tmp_path / "script.py"], env=environment, check=True)
