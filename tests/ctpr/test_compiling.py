import subprocess
import sys

import joblib
import psutil
import pytest
from click.testing import CliRunner

from ctpr.cli import main
from ctpr.cli.first_run import assisted_compiling
from ctpr.support.kernel_progress import compiling_listeners

PROGRAM = """
import gc, importlib, pkgutil
from numba.core.dispatcher import Dispatcher
from ctpr.compiling import compile_methods
from ctpr.support.kernel_cache import KernelCache

list(compile_methods([], jobs=1))
exact = "ctpr.exact.lp", "ctpr.exact.solvers.revised"
for package in ("ctpr.paths", "ctpr.cuts", *exact, "compact", "decomposition", "heuristic.search"):
    for module in pkgutil.walk_packages(importlib.import_module(package).__path__, package + "."):
        importlib.import_module(module.name)
every = [one for one in gc.get_objects() if isinstance(one, Dispatcher)]
inner = {name for one in every for name in one.py_func.__code__.co_names}
kernels = [one for one in every if isinstance(one._cache, KernelCache) and one.__name__ not in inner]
print(len(kernels), *sorted(f"{one.__module__}.{one.__name__}" for one in kernels if not one.signatures))
"""


def test_it_reaches_every_kernel_that_python_calls():
    output = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True).stdout
    count, *unreached = output.split()
    assert int(count) > 25 and " ".join(unreached) == ""


def test_an_unknown_method_is_refused():
    assert "did you mean 'search'" in CliRunner().invoke(main, ["compile", "serch"]).output


@pytest.mark.parametrize(
    ("cores", "parts"),
    [(1, []), (2, [["branch-price", "branch-cut"]]), (8, [["branch-price"], ["branch-cut"]])],
)
def test_a_missing_kernel_sets_the_spare_cores_to_work_until_the_run_ends(monkeypatch, cores, parts):
    monkeypatch.setattr(joblib, "cpu_count", lambda: cores)
    with assisted_compiling("auto", quiet=False):
        before = set(psutil.Process().children())
        for count in range(3):
            compiling_listeners[0](count)
        started = set(psutil.Process().children()) - before
        assert sorted(process.cmdline()[4:] for process in started) == sorted(parts)
    assert not compiling_listeners and not any(process.is_running() for process in started)
