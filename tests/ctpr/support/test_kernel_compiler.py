import gc

import numba
import numpy as np
import pytest

from ctpr.support.kernels import inner_kernel, kernel


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    """`outer` reaches `square` by two ways. Python calls `squares` too."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("ctpr.support.kernel_cache.KernelCache.load_overload", lambda *_: None)

    @inner_kernel
    def square(x):
        if x < 0:
            raise ValueError("negative")
        return x * x

    @kernel
    def squares(count):
        values = np.zeros(count)
        for at in range(count):
            values[at] = square(at)
        return values

    @kernel
    def outer(count, extra):
        return squares(count)[count - 1] + square(extra)

    return square, squares, outer


def test_only_the_kernel_that_python_calls_gets_machine_code(kernels):
    square, squares, outer = kernels
    assert outer(4, 2) == 13 and gc.isenabled()
    [inner] = square.overloads.values()
    assert inner.library._compiled_object is None and not squares.signatures
    with pytest.raises(ValueError, match="negative"):
        outer(4, -1)
    assert squares(3).tolist() == [0, 1, 4]


def test_a_kernel_that_calls_others_is_stored(kernels, tmp_path):
    kernels[2](4, 2)
    assert [".outer-" in file.name for file in tmp_path.rglob("*.kernel")] == [True]


def test_a_function_that_numba_compiles_as_usual_may_call_kernels(kernels):
    _, squares, outer = kernels
    assert numba.njit(lambda count: outer(count, 1) + squares(count)[1] + np.zeros(count)[0])(3) == 6
