"""The examples in the docs run, each page in a folder of its own and on a short budget."""

import re
import shlex

import pytest
import twins
from road_twins import need_router

from jaxvrp.options import Options
from jaxvrp.settings import Settings

PAGES = [twins.ROOT / "README.md", *sorted(twins.ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"```(sh|python)\n(.*?)```", re.S)


def in_few_rounds(settings, changes):
    """Rounds in place of seconds, so that the outcome does not depend on the machine."""
    budget = {"time": None, "iterations": changes.get("iterations", 4)}
    return Options.updated(settings, changes | budget)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if EXAMPLE.search(p.read_text())], ids=lambda page: page.name
)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(Settings, "updated", in_few_rounds)
    for folder in ("instances", "configs"):
        (tmp_path / folder).symlink_to(twins.ROOT / folder)
    for language, code in EXAMPLE.findall(page.read_text()):
        if language == "python":
            exec(code, {})
        for line in re.findall(r"^jaxvrp (.*)", code, re.M) if language == "sh" else []:
            if "--osm" in line:
                need_router()
            status, _, err = cli(*shlex.split(line, comments=True))
            assert status == 0, (line, err)


def test_links_lead_somewhere():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\(([^)#]+)", page.read_text())
    ]
    assert links
    assert [link for link in links if not link.exists()] == []
