"""The kernels come up whatever state Numba and its cache are in."""

import os
import subprocess
import sys

# The real kernels take seconds to compile. This one has their signature and their vector type.
SCRIPT = """
import numpy as np
from numba import config
from orthosift_kernels._kernels import _array, _compile, _inner, spread, store

@_inner
def fill(out):
    store(out, 0, spread(2.0) * spread(3.0))

def kernel(seeds, inputs, steps, degrees, width, gap, products, chunks, out):
    fill(out)

compiled, out = _compile(kernel, _array(1)), np.zeros(1024)
real, whole = np.zeros((1, 1)), np.zeros((1, 1), np.int64)
compiled(real, whole, real, whole[0], 1, 0, whole.astype(np.int32), whole[0], out)
print(out[0], sum(compiled.stats.cache_hits.values()), int(config.DISABLE_JIT))
"""


def test_a_damaged_cache_is_written_again_and_disabling_the_jit_does_no_harm(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)

    def run(**variables):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), **variables}
        return subprocess.check_output([sys.executable, tmp_path / "script.py"], env=environment, text=True).split()

    assert run(NUMBA_DISABLE_JIT="1") == ["6.0", "0", "1"]
    (index,) = (tmp_path / "cache").rglob("*.nbi")
    index.write_bytes(b"")
    assert run(NUMBA_DISABLE_JIT="0") == ["6.0", "0", "0"]
    assert run(NUMBA_DISABLE_JIT="0") == ["6.0", "1", "0"]
