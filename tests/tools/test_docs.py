"""The docs name only what exists."""

import re
import shlex
import subprocess
from functools import cache
from importlib import import_module
from pkgutil import iter_modules

import pytest

from embalse import rules
from tests.support.expected import ROOT
from tools.stack.command import COMMAND, environment

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
RULES = (ROOT / "docs/rules.md").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_to_a_section_leads_to_its_heading(page):
    def anchors(file):
        headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}

    known = cache(lambda name: anchors(page.parent / name if name else page))
    links = re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", page.read_text("utf-8"))
    assert [(name, anchor) for name, anchor in links if anchor not in known(name)] == []


def test_the_public_functions_are_those_that_the_articles_name():
    articles = RULES.partition("## Article by article")[2].partition("## Assumptions")[0]
    public = {
        (module.name, name)
        for module in iter_modules(rules.__path__)
        for name in getattr(import_module(f"embalse.rules.{module.name}"), "__all__", ())
        if name.islower()
    }
    assert set(re.findall(r"`(\w+)\.(\w+)`", articles)) == public


@pytest.mark.parametrize("package", ["embalse.facts", "embalse.results", "embalse.rules"])
def test_a_package_exports_what_the_docs_promise(package):
    cells = re.findall(rf"^\| `{package}` \|(.*?)\|", RULES, re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(cells))) == set(import_module(package).__all__)


def snippets(language):
    return [
        pytest.param(code, id=page.name)
        for page in (ROOT / "docs/rules.md", *sorted(ROOT.glob("docs/rules/*.md")))
        for code in re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    ]


@pytest.mark.parametrize("code", snippets("python"))
def test_a_library_example_gives_the_figure_that_it_asserts(code):
    assert "\nassert " in code
    exec(code, {})


@pytest.mark.parametrize("overrides", snippets("toml"))
def test_an_example_of_overrides_changes_the_rules(overrides):
    assert rules.Rulebook(overrides).id != rules.Rulebook().id


def test_getting_started_runs_as_written(tmp_path):
    page = (ROOT / "docs/getting-started.md").read_text("utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    command = f'set -e; embalse() {{ {shlex.join(COMMAND)} "$@"; }}\n{script}'
    done = subprocess.run(
        ["bash", "-c", command], cwd=tmp_path, env=environment(), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert re.search(r"eve_delivery +J000000001 +market:spot +-9,000,000.00", done.stdout)
