from contextlib import AbstractContextManager
from functools import cache

# SciPy has a BLAS of its own, which must be loaded before it can be found.
import scipy.linalg  # noqa: F401
from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """Holds BLAS to one thread within it. The fits' matrices are so small that more would only fight over them."""
    return _controller().limit(limits=1, user_api="blas")
