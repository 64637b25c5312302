"""Every generated file, and how a checkout differs from them."""

import tomllib
from pathlib import Path

from embalse.facts.catalog import fact_kinds
from embalse.results import Entry, Rejection
from embalse.results.catalog import result_kinds
from tools.reference import asyncapi, pages
from tools.reference.schemas import dumps, fact_schema, output_schema

ROOT = Path(__file__).parents[2]


def _generated(root: Path) -> dict[Path, str]:
    schemas = {f"facts/{kind}": fact_schema(model) for kind, model in fact_kinds().items()}
    schemas |= {f"results/{kind}": output_schema(model) for kind, model in result_kinds().items()}
    schemas |= {"entry": output_schema(Entry), "rejection": output_schema(Rejection)}
    files = {root / f"schemas/{name}.json": dumps(schema) for name, schema in schemas.items()}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    files[root / "schemas/asyncapi.yaml"] = asyncapi.document(project["version"])
    endings = {"facts": pages.facts(), "results": pages.results(), "rules": pages.assumptions()}
    for name, tables in endings.items():
        page = root / f"docs/{name}.md"
        files[page] = page.read_text("utf-8").partition(pages.MARK)[0] + pages.MARK + tables
    return files


def drift(root: Path = ROOT) -> dict[Path, str | None]:
    """The files that are out of date, each with its right text, or None if it should not exist."""
    present = (root / "schemas").rglob("*.json")
    wanted = dict.fromkeys(present) | _generated(root)
    return {
        path: text
        for path, text in wanted.items()
        if not path.exists() or path.read_text("utf-8") != text
    }
