"""The docs name only what exists."""

import re
import shlex
import subprocess
from importlib import import_module

import pytest

from tests.support.command import COMMAND, environment
from tests.support.expected import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
RULES = (ROOT / "docs/rules.md").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_article_names_a_public_function():
    articles = RULES.partition("## Article by article")[2].partition("## Assumptions")[0]
    named = set(re.findall(r"`(\w+)\.(\w+)`", articles))
    assert len(named) > 50
    private = [(m, f) for m, f in named if f not in import_module(f"embalse.rules.{m}").__all__]
    assert private == []


def test_the_library_example_and_the_overrides_work():
    scope = {}
    exec(re.search(r"```python\n(.*?)```", RULES, re.DOTALL)[1], scope)
    overrides = re.search(r"```toml\n(.*?)```", RULES, re.DOTALL)[1]
    assert scope["Rulebook"](overrides).id != scope["Rulebook"]().id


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
