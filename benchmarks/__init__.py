"""Measurements, each run as `python -m benchmarks.NAME`. docs/validation has the figures."""

import os

# An idle BLAS thread spins, which doubles CPU time. It must be set before numpy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
