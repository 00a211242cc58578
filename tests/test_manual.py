import re
import runpy

import pytest
from public_data import ROOT

import ctpr
import ctpr.cuts

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = runpy.run_path(str(ROOT / "scripts" / "api_reference.py"))


def programs(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


def anchors(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_python_examples_run(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    for page in ("usage.md", "paper.md", "plug-ins.md", "instruments.md"):
        exec("\n".join(programs(ROOT / "docs" / page)), {})
    assert "('yard', 'mill', 'yard')" in capsys.readouterr().out


def test_the_reference_is_current():
    assert REFERENCE["PAGE"].read_text("utf-8") == REFERENCE["page"](), "run: python scripts/api_reference.py"


def test_the_page_of_settings_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "settings_reference.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run: python scripts/settings_reference.py"


def test_the_reference_has_each_name_that_is_exported_or_that_a_program_uses():
    code = [text for page in PAGES if page != REFERENCE["PAGE"] for text in programs(page)]
    code = "\n".join([*code, *(path.read_text() for path in (ROOT / "examples").rglob("*.py"))])
    used = {f"{module.__name__}.{name}" for module in (ctpr, ctpr.cuts) for name in module.__all__}
    used |= set(re.findall(r"\bctpr\.[\w.]+(?=\()", code))
    used |= {f"ctpr.{name}" for name in re.findall(r"\bmip\.\w+", code)}
    used |= {f"ctpr.plugins.{name}" for name in re.findall(r"\brow\.\w+", code)}
    for module, names in re.findall(r"^from (ctpr[\w.]*|decomposition[\w.]*) import (.*)", code, re.MULTILINE):
        used |= {f"{module}.{name}" for name in names.split(", ")} - {"ctpr.mip", "ctpr.plugins.row"}
    assert used <= {name for section in REFERENCE["SURFACE"].values() for name in section}
