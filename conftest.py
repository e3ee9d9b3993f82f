"""Read before any test imports NumPy. The matrices are small, so BLAS threads would only fight over them."""

import os

for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")
