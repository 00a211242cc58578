import subprocess
import sys

import pytest
from public_data import ROOT

from ctpr.errors import InputError

KNOWN = "instance,cost\n15-50-1,85\n15-50-2,170\n"


@pytest.fixture
def manual(folder, tmp_path, monkeypatch):
    """Gives the text that a marker makes of a summary of four runs."""
    monkeypatch.syspath_prepend(ROOT / "scripts")
    from manual_tables import update
    from summarise_runs import summarise

    runs = folder({"a": {}, "b": {"stop_at": "lp"}}, KNOWN, {"lane": "15-50-1", "pair": "15-50-2"})
    runs.put("lane", "a", 85, 85, seconds=2)
    runs.put("pair", "a", 170, 153)
    runs.put("lane", "b", bound=34, statistics={"lp_converged": True})
    runs.put("pair", "b", bound=17, statistics={"lp_converged": False}, message=f"see {tmp_path}")
    assert summarise(runs.path, summary := tmp_path / "instances/results/study.csv") == 0
    assert str(tmp_path) not in summary.read_text()

    def filled(marker):
        (page := tmp_path / "README.md").write_text(f"Before\n<!-- table: {marker} -->\nstale\n<!-- end -->\nAfter\n")
        assert update(tmp_path, only_check=True) == [page] and "stale" in page.read_text()
        update(tmp_path, only_check=False)
        assert update(tmp_path, only_check=True) == []
        before, _, _, *lines, _, _, after = page.read_text().splitlines()
        assert (before, after) == ("Before", "After")
        return lines

    return filled


def test_each_kind_of_block(manual, tmp_path):
    assert manual("ladder study by=tours note=no")[2:] == [
        "| 1 tour | 1 | 40.00% | 100.00% |",
        "| 2 tours | 1 | - | ≥ 90.00% |",
    ]
    assert manual("speed st* 'rungs=rn relax*' note=no")[2:] == ["| rn relaxation | compact | 2 | 1 | 1.00 | 1.00 |"]
    assert manual("proofs study")[2] == "| a | 1 of 2 | 2.0 | 2.0 | 10.00% | 10.00% |"
    assert manual("plans study label=a")[2].endswith("| 2 of 2 | 0.00% | 0.00% | 2 |")
    assert manual("swiss-grid study")[2] == "| 15 | 50 | 85.00 | 2.0 s | 170.00 | 10.00% |"
    assert manual("side-by-side study tours!=1 note=no")[2:] == ["| 15-50-2 | 170.00 | 10.00% |"]
    assert manual("bounds study tours=2")[2] == "| 15-50-2 | ≥ 17.00 | ≥ 153.00 | 170.00 |"
    assert "rn relaxation 40.00%" in manual("figure study")[0]
    assert (tmp_path / "docs/images/ladder.png").read_bytes().startswith(b"\x89PNG")


def test_a_bad_marker_names_its_fault(manual):
    for marker, cause in [
        ("ladder gone", "no instances/results/gone.csv"),
        ("stairs study", "the kind must be"),
        ("proofs study colour=red", "colour is no column"),
        ("proofs study label=z", "no run matches"),
        ("ladder study by=colour", "by takes"),
        ("ladder 'study", "quotation"),
        ("ladder study -->\n<!-- table: speed study", "lacks its line"),
    ]:
        with pytest.raises(InputError, match=cause):
            manual(marker)


def test_the_manuals_tables_are_those_of_the_committed_results():
    done = subprocess.run(
        [sys.executable, ROOT / "scripts/manual_tables.py", "--check"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
