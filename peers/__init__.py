"""orthosift beside other surrogate libraries. Run `python -m peers` in the repository's root."""

import os

# One thread for all, so that processor time is a fair measure. This must come before any of them is imported.
for _name in ("ORTHOSIFT_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"
