import importlib
import os
import subprocess
import sys
from collections import namedtuple

import numba
import numpy as np
import pytest

from ctpr.support.kernel_key import key_of

FILES = {
    "far_values": """
import numpy as np
from collections import namedtuple
WIDTH, HEIGHT, UNUSED = 3, 4, 5
TABLE = np.array([6, 7])
RECORD = np.dtype([("left", "i4"), ("right", "i4")])
Pair = namedtuple("Pair", "low high")
""",
    "far_plain": "def plain(x): ...",
    "far_helpers": """
from numba.extending import intrinsic, overload
from far_plain import plain
@intrinsic
def raw(context, x):
    return x(x), lambda context, builder, signature, args: builder.neg(args[0])
@overload(plain)
def _plain(x):
    return lambda x: x + 8
""",
    "far_callee": """
from ctpr.support.kernels import inner_kernel, vector_kernel
from far_values import WIDTH
@vector_kernel
def callee(x, step=9):
    "Its words."
    return x * WIDTH + step
@inner_kernel
def unreached(x):
    return x + 10
""",
    "far_caller": """
import numpy as np
import far_values
from ctpr.support.kernels import kernel
from far_callee import callee
from far_helpers import plain, raw
from far_values import RECORD, TABLE, Pair
@kernel
def caller(x):
    rest = len(np.zeros(1, RECORD)) + Pair(1, 2).low + sum([far_values.HEIGHT for _ in range(1)])
    return callee(x) + raw(x) + plain(x) + TABLE[0] + rest
""",
}


@pytest.fixture
def load(tmp_path_factory, monkeypatch):
    """Imports the kernel from a new checkout, in which `old` reads `new`."""

    def forget():
        for name in FILES:
            sys.modules.pop(name, None)

    def load(old="", new=""):
        folder = tmp_path_factory.mktemp("checkout")
        for name, text in FILES.items():
            (folder / f"{name}.py").write_text(text.replace(old, new))
        forget()
        monkeypatch.syspath_prepend(folder)
        return importlib.import_module("far_caller").caller

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
    yield load
    forget()


def key(kernel):
    return key_of(kernel, (numba.int64,))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("3, 4, 5", "30, 4, 5"),
        ("3, 4, 5", "3.0, 4, 5"),
        ("3, 4, 5", "3, 40, 5"),
        ("[6, 7]", "[60, 7]"),
        ('"left"', '"first"'),
        ("low high", "high low"),
        ("x * WIDTH", "x + WIDTH"),
        ("step=9", "step=90"),
        ("@vector_kernel", "@inner_kernel"),
        ("builder.neg", "builder.not_"),
        ("x + 8", "x + 80"),
    ],
)
def test_the_key_sees_all_that_a_kernel_reaches(load, old, new):
    assert key(load()) != key(load(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [("3, 4, 5", "3, 4, 50"), ("x + 10", "x + 11"), ("Its words", "Others"), ("@kernel", "# Lower.\n@kernel")],
)
def test_the_key_sees_nothing_else(load, old, new):
    assert key(load()) == key(load(old, new))


def test_the_key_sees_the_fields_of_arguments(load):
    def keys(fields):
        pair = namedtuple("Pair", list(fields))(1, 2.0)
        records = np.zeros(1, [(name, "i4") for name in fields])
        return {key_of(load(), (numba.typeof(value),)) for value in (pair, (0, pair), records)}

    assert keys("ab") == keys("ab") and not keys("ab") & keys("ba")


def test_a_new_process_finds_the_kernel_and_runs_it_without_the_compiler(load):
    kernel = load()
    assert kernel(1) == 32
    program = "from far_caller import caller as f; print(f(1), len(f.stats.cache_hits))"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": "7"}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment, text=True) == "32 1\n"


def test_a_kernel_is_not_stored_once_its_constant_has_changed(load):
    key(kernel := load())
    sys.modules["far_callee"].WIDTH = 4
    assert kernel(1) == 33 and load()(1) == 32
