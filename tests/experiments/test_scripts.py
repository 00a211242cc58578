import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from public_data import ROOT

RUN_ALL = ROOT / "scripts" / "run_all.sh"


def run_all(*arguments, script=RUN_ALL, **variables):
    environment = os.environ | {"CTPR_VENV": sys.prefix} | variables
    return subprocess.run([script, *arguments], env=environment, capture_output=True, text=True, cwd="/")


def test_the_scripts_pass_shellcheck():
    shellcheck = Path(sys.executable).with_name("shellcheck")
    subprocess.run([shellcheck, "-x", *sorted((ROOT / "scripts").glob("*.sh"))], cwd=ROOT, check=True)


def test_a_suite_may_be_named_from_any_folder_and_after_the_options(tmp_path):
    shown = run_all("--output", tmp_path / "a b", "--method", "rn-lp", "--dry-run", "default")
    assert shown.returncode == 0, shown.stderr
    assert "The ladder of bounds on one small network" in shown.stdout and "core hours" in shown.stdout


@pytest.mark.parametrize(
    ("arguments", "variables", "cause"),
    [
        (["nothing.toml"], {}, "no such suite"),
        (["default", "default"], {}, "give one suite"),
        (["--jobs"], {}, "--jobs needs a value"),
        ([], {"CTPR_VENV": "/nowhere"}, "has no bin/ctpr"),
    ],
)
def test_bad_usage_names_the_cause(arguments, variables, cause):
    refused = run_all(*arguments, **variables)
    assert refused.returncode == 2 and cause in refused.stderr


def test_the_lowest_requirements_are_pinned_and_extras_unfold():
    command = [sys.executable, ROOT / "scripts/requirements.py", "--lowest"]
    assert all("==" in line for line in subprocess.check_output([*command, "gurobi,benchmark"], text=True).splitlines())
    assert {"gurobipy==12", "pytest"} <= set(subprocess.check_output([*command, "test"], text=True).splitlines())


def test_the_environment_does_without_hygese_and_without_the_pins(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    for name in ("pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (python := tmp_path / ".venv/bin/python").parent.mkdir(parents=True)
    python.write_text(
        f'#!/bin/sh\n[ "$1" = -m ] || exec "{sys.executable}" "$@"\n'
        'case "$*" in *constraints.txt*) exit 1;; esac\necho "$*" >>calls\n'
    )
    python.chmod(0o755)
    script = ["bash", "-c", "unset CTPR_VENV; . scripts/environment.sh"]
    done = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "hygese does not install here" in done.stderr
    assert (tmp_path / "calls").read_text().endswith("--no-deps -e .\n")
    needed = (tmp_path / ".venv/requirements.txt").read_text()
    assert "numba" in needed and "hygese" not in needed


def test_a_python_that_is_too_old_is_named(tmp_path):
    for name in ("scripts/run_all.sh", "scripts/environment.sh", "pyproject.toml", "constraints.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).symlink_to(ROOT / name)
    suite = ROOT / "instances/suites/default.toml"
    refused = run_all(suite, script=tmp_path / "scripts/run_all.sh", CTPR_VENV="", PYTHON="false")
    assert refused.returncode == 2 and "needs Python 3.11 or newer" in refused.stderr
    assert not (tmp_path / ".venv").exists()
