import numpy as np
import pytest
import tiny
from click.testing import CliRunner
from public_data import ROOT

import ctpr
from ctpr.cli import main
from ctpr.instruments.layout import with_coordinates

SMALL = ROOT / "instances" / "small" / "sparse-n16-d8-w40-m3-s1.json"


def draw(*arguments):
    return CliRunner().invoke(main, ["draw", str(SMALL), "--warm-start", "none", "--quiet", *map(str, arguments)])


@pytest.mark.parametrize(("suffix", "start"), [(".png", b"\x89PNG"), (".svg", b"<?xml"), (".pdf", b"%PDF")])
def test_the_command_draws_each_format(tmp_path, suffix, start):
    result = draw("--method", "branch-cut", "--shade", "capacity", "--output", path := tmp_path / f"root{suffix}")
    assert result.exit_code == 0 and "LP value" in result.output and path.read_bytes().startswith(start)


def test_shaded_cuts_are_named(tmp_path):
    relaxation = ctpr.relax(ctpr.read(SMALL), "branch-cut", warm_start="none")
    relaxation.draw(tmp_path / "root.svg", shade="capacity")
    assert relaxation.cuts["capacity"][0].name in (tmp_path / "root.svg").read_text()


@pytest.mark.parametrize("case", ["string-ids", "only-the-depot", "all-free", "unreachable-choice"])
def test_an_instance_without_coordinates_is_drawn(tmp_path, case):
    ctpr.relax(tiny.CASES[case], "rn", "lp").draw(tmp_path / "lp.svg")
    assert "has no coordinates" in (tmp_path / "lp.svg").read_text()


def test_made_up_positions_keep_the_distances():
    depot, near, far = (np.array(node[1:]) for node in with_coordinates(tiny.CASES["lane"]).nodes)
    assert np.hypot(*(near - depot)) / np.hypot(*(far - near)) == pytest.approx(40 / 30, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"), [(["root.jpg"], ".png, .svg or .pdf"), (["root.png", "--shade", "capacty"], "capacity")]
)
def test_bad_input(tmp_path, arguments, cause):
    result = draw("--method", "branch-cut", "--output", tmp_path / arguments[0], *arguments[1:])
    assert result.exit_code == 2 and cause in result.stderr
