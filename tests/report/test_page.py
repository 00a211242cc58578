import csv
import shutil
import subprocess

import pytest
from browser import needs_browser, opened
from click.testing import CliRunner

from ctpr.cli import main
from ctpr.report.latex import latex
from ctpr.report.table import AtLeast, Heading, Table

MARKUP = "<img src=x onerror=alert(1)>"
FORMULA = "=cmd|$\\bad{ 5% & _x$"
FIGURES = {"ladder", "bounds-final", "bounds-lp", "gaps", "heuristics", "profiles", "over-time", "hardest"}


def report(path):
    return CliRunner().invoke(main, ["report", str(path)], catch_exceptions=False)


@pytest.fixture(scope="module")
def written(folder):
    methods = {
        FORMULA: {},
        "_b": {"cuts": "none"},
        "lp": {"stop_at": "lp"},
        "quick": {"method": "two-phase"},
        "late": {},
    }
    runs = folder(methods, known="instance,cost\nlane,85\n", names={"pair": MARKUP})
    runs.put("lane", FORMULA, 85, 85)
    runs.put("lane", "_b", 145, 90)
    runs.put("lane", "lp", bound=40)
    runs.put("lane", "quick", 150)
    runs.put("pair", FORMULA, 170, 160)
    runs.put("pair", "_b", state="crashed", message="</td><script>alert(2)</script>")
    done = report(runs.path)
    assert done.exit_code == 1 and "CONFLICT lane, _b" in done.stderr
    return runs.path


@needs_browser
def test_the_page_works_alone_and_offline_and_keeps_names_as_text(written, tmp_path):
    with opened(shutil.copy(written / "report.html", tmp_path), width=400) as visit:
        page = visit.page
        assert page.inner_text("h1") == MARKUP
        assert "Compact: rn >= 94.12%" in page.inner_text("#answer")
        assert FORMULA in page.inner_text("#table-bounds-final")
        assert "the bound 90 is above the plan of" in page.inner_text("#conflicts")
        assert "1 failed, and 4 not run yet" in page.inner_text("#incomplete")
        assert "<script>alert(2)" in page.inner_text("#table-failures")
        assert "abacus" in page.inner_text("#table-versions")
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * len(FIGURES)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

        page.locator("#table-runs").get_by_role("button", name="cost", exact=True).click()
        costs = page.locator("#table-runs td:nth-child(4)").all_inner_texts()
        assert costs == ["85.00", "145.00", "150.00", "170.00", "-", "-"]
        page.locator("#table-bounds th:nth-child(3)").dblclick()
        assert page.locator("#table-bounds td:nth-child(3)").all_inner_texts() == [">= 160.00", "85.00"]
        links = page.evaluate("[...document.links].map(link => link.getAttribute('href'))")
        assert all(page.query_selector(link) if link[0] == "#" else (written / link).is_file() for link in links)
        assert (visit.errors, visit.dialogs, visit.outside_requests) == ([], [], [])


def test_a_spreadsheet_gets_numbers_and_no_formula(written):
    first = next(csv.DictReader((written / "results.csv").read_text().splitlines()))
    assert (first["label"], first["cost"], first["status"]) == (f"'{FORMULA}", "85.0", "optimal")
    assert Table("t", "T", [Heading("x", ".1%")], [[-0.25]]).csv() == "x\n-0.25\n"


def test_latex_gets_text():
    table = Table("t", "One\ntwo", [Heading("a_b"), Heading("gap", ".1%")], [[FORMULA, 0.5], ["[1]*~^", None]])
    assert latex(table).splitlines()[4:8] == [
        r"a\_b & gap \\",
        r"\midrule",
        r"=cmd\textbar{}\$\textbackslash{}bad\{ 5\% \& \_x\$ & 50.0\% \\",
        r"{[}1{]}{*}\textasciitilde{}\textasciicircum{} & - \\",
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX with booktabs")
def test_latex_fits_the_page_with_its_notes(written, tmp_path):
    columns = [Heading("instance"), *(Heading(f"branch-price root (cuts={at}.py)", ".2f") for at in range(14))]
    rows = [[f"{'WM' * (at % 30)}-{at}", *[AtLeast(123456.7)] * 14] for at in range(70)]
    (tmp_path / "large.tex").write_text(text := latex(Table("large", "Large", columns, rows, "Its note.")))
    assert text.count("123456.70") == 70 * 14 and r"Its note. A figure with $\geq$" in text
    inputs = "".join(rf"\input{{{path}}}" for path in [tmp_path / "large.tex", *written.glob("tables/*.tex")])
    document = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{inputs}\end{{document}}"
    (tmp_path / "all.tex").write_text(document)
    log = subprocess.check_output(["pdflatex", "-interaction=nonstopmode", "all.tex"], cwd=tmp_path, text=True)
    assert "Overfull" not in log


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler-utils")
def test_figures_are_pdfs_with_the_names_as_text(written):
    assert {path.stem for path in written.glob("figures/*.pdf")} == FIGURES
    text = subprocess.check_output(["pdftotext", written / "figures/bounds-final.pdf", "-"], text=True)
    assert all(words in text for words in (FORMULA, "_b", "demands per tour"))


def test_a_new_report_removes_its_own_stale_files_only(written, tmp_path):
    copy = shutil.copytree(written, tmp_path / "copy")
    shutil.rmtree(copy / "results")
    (copy / "figures/mine.pdf").touch()
    assert report(copy).exit_code == 0
    assert "No run has a result yet" in (copy / "report.html").read_text()
    assert [path.name for path in copy.glob("figures/*")] == ["mine.pdf"]


def test_a_folder_without_runs_is_refused(tmp_path):
    assert "not a folder that `ctpr run` made" in report(tmp_path).stderr
    (tmp_path / "experiment.json").write_text("[")
    assert report(tmp_path).exit_code == 2
