"""The wheel that the Dockerfile builds and installs, away from the checkout."""

import sys

import pytest

from tests.support.deployment import FULL, ROOT

full_only = pytest.mark.skipif(not FULL, reason="needs FULL_DEPLOY_TEST=1, as .ci/run sets")

IMPORT_EVERYTHING = """
import importlib, pkgutil, sys
from embalse.errors import UsageError
for package in map(importlib.import_module, sys.argv[1:]):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not module.name.endswith(".__main__"):
            try:
                print(importlib.import_module(module.name).__name__)
            except (UsageError, ModuleNotFoundError) as error:
                assert "pyarrow" in str(error)
                print(f"extra:{module.name}")
"""


def files_in(*folders):
    return {
        str(path.relative_to(folder))
        for folder in folders
        for path in folder.glob("embalse*/**/*")
        if path.is_file() and "__pycache__" not in path.parts and "-info/" not in str(path)
    }


def test_the_wheel_holds_every_module_and_data_file(image):
    sources = files_in(ROOT / "shared", ROOT / "services")

    assert "embalse/rules/book/outage.toml" in sources
    assert files_in(image.packages) == sources


def test_embalse_settles_from_the_wheel(image, tmp_path):
    facts = ROOT / "tests/scenarios/eve/facts.jsonl"
    found = image.run("python", "-c", "import embalse; print(embalse.__file__)", cwd=tmp_path)
    image.run("embalse", "settle", facts, "--out", "out", cwd=tmp_path)

    assert found.stdout.startswith(str(image.packages))
    assert '"carry_cop":"206716553.11"' in (tmp_path / "out/eve_month.jsonl").read_text("utf-8")


@full_only
def test_the_declared_dependencies_are_enough_for_every_module(image, tmp_path):
    packages = {name.partition("/")[0] for name in files_in(image.packages)}
    imported = image.run("python", "-c", IMPORT_EVERYTHING, *packages, cwd=tmp_path)

    names = imported.stdout.split()
    assert "embalse_gateway.server" in names
    of_the_extra = ("extra:embalse.notebook.", "extra:embalse.tabular.arrow_writer")
    assert all(name.startswith(of_the_extra) for name in names if name.startswith("extra:"))


@full_only
def test_without_the_extra_a_notebook_is_told_what_to_install(image, tmp_path):
    asked = "import embalse\ntry: embalse.settle([])\nexcept Exception as error: print(error)"
    assert "embalse[notebook]" in image.run("python", "-c", asked, cwd=tmp_path).stdout


@full_only
def test_the_demo_runs_from_the_wheel(image, tmp_path):
    assert "synthetic" in image.run("embalse", "demo", cwd=tmp_path).stdout.lower()


@full_only
def test_the_demo_runs_from_a_git_url(image, tmp_path):
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", tmp_path]
    image.run(*pip, f"git+{ROOT.as_uri()}", cwd=tmp_path)

    # `-m` looks in the working folder first, so only the dependencies are the image's.
    done = image.run("python", "-m", "embalse_cli", "demo", cwd=tmp_path)

    assert "synthetic" in done.stdout.lower()
    assert files_in(tmp_path) == files_in(image.packages)
