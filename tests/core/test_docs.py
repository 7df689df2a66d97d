import re
from pathlib import Path

import click
import pytest

from rtbci.cli.main import cli

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), target


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [path for path in paths if path not in readme] == []


def test_every_flag_that_a_page_names_exists():
    context = click.Context(cli)
    commands = [cli.get_command(context, name) for name in cli.list_commands(context)]
    known = {flag for c in commands for p in c.params for flag in (*p.opts, *p.secondary_opts)}
    # The measurements name the flags of benchmarks too.
    for page in (page for page in PAGES if page.parent.name != "measurements"):
        text = page.read_text("utf-8")
        ours = re.findall(r"(?:`|^)(?:rtbci |(?=--[a-z]))[^`\n]*", text, re.MULTILINE)
        flags = set(re.findall(r"--[a-z][\w-]*", " ".join(ours)))
        assert flags - known <= {"--help", "--system-site-packages"}, page
