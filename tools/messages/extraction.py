"""Every text in the source and the rulebook that a user may be shown, as a catalog's message.

Nothing has to be marked: any literal that reads as prose is a message, and each value of an
f-string is a numbered placeholder.
"""

import ast
import re
import tomllib
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from embalse.facts.catalog import fact_kinds
from embalse.ingest.sources.fact_columns import columns_of
from embalse.wording.citations import is_citation, wordings
from embalse.wording.phrases import GROUPED, escaped, pieces

ROOT = Path(__file__).parents[2]

IN_ENGLISH = (
    "shared/embalse/transport/kafka/",
    "shared/embalse/transport/gauges.py",
    "shared/embalse/transport/leases.py",
    "shared/embalse/transport/probes.py",
    "shared/embalse/telemetry/",
    "shared/embalse/store/connection.py",
    "shared/embalse/store/kvrocks.py",
    "shared/embalse/store/primary.py",
    "shared/embalse/store/replicas.py",
    "shared/embalse/store/sentinels.py",
    "shared/embalse/store/transaction.py",
    "shared/embalse/engine/topology.py",
    "shared/embalse/discovery.py",
    "shared/embalse/__init__.py",
    "shared/embalse/notebook/",
    "services/embalse_cli/commands/kafka.py",
    "services/embalse_cli/commands/token.py",
    "services/embalse_cli/processes/run.py",
    "services/embalse_gateway/tokens.py",
)
"""Only whoever runs the servers or writes a program reads these, and they stay English."""

NOT_PROSE = (
    "shared/embalse/wording/",
    "shared/embalse/ingest/catalog/vocabulary.py",
    "shared/embalse/tabular/words.py",
    "services/embalse_intake/review.py",
    "services/embalse_cli/command_group.py",
    "services/embalse_gateway/openapi.py",
)
"""XM's own titles, and the reference of the commands and the API."""

_REFERENCE = {"help", "description", "summary", "metavar", "examples", "pattern", "tags"}
_SILENT_CALLS = re.compile(
    r"(log|logger|re)\.\w+|.*\.(execute|executemany|executescript|register_script|strptime|strftime"
    r"|startswith|endswith|removeprefix|removesuffix|split|partition|rpartition)"
    r"|Counter|Gauge|Histogram|TypeError|AssertionError|RuntimeError|NotImplementedError"
)
_HEADINGS = re.compile(r"header|headings|\w*COLUMNS|\w*HEADER")
_TABLES = {"Worksheet": 2, "print_table": 1, "_section": 2, "translate": 1}
"""How many of their first arguments are names and headings."""
_PROSE = re.compile(r"(?<![\w./-])[A-Za-z][a-z]+[,:;]? | [a-z]{2,}(?![\w/=-])")
_NEUTRAL = re.compile(r"\b(kWh|MWh|MBTU|min|max)\b")
_CODE = re.compile(
    r"\s*(SELECT|INSERT|CREATE|UPDATE|DELETE|PRAGMA|local|exec|default-src)\b"
    r"|attachment;|event: |\w+ \| \w+($|\[)"
)

Part = str | ast.FormattedValue


def messages() -> dict[str, str]:
    """Each message, with the first file that has it."""
    found: dict[str, str] = {}
    for path in sorted([*ROOT.glob("shared/**/*.py"), *ROOT.glob("services/**/*.py")]):
        name = path.relative_to(ROOT).as_posix()
        if not name.startswith(IN_ENGLISH + NOT_PROSE):
            for message in in_source(path.read_text(encoding="utf-8")):
                found.setdefault(message, name)
    for kind in fact_kinds():
        for column in columns_of(kind).values():
            if column.about:
                found.setdefault(escaped(column.about), "shared/embalse/facts")
    for path in sorted(ROOT.glob("shared/embalse/rules/book/*.toml")):
        for message in _in_rulebook(path):
            found.setdefault(message, path.relative_to(ROOT).as_posix())
    return found


def in_source(source: str) -> Iterator[str]:
    for message in _below(ast.parse(source), heading=False):
        for line in filter(None, message.split("\n")):
            yield from _cited(line) if is_citation(line) else [line]


def _in_rulebook(path: Path) -> Iterator[str]:
    for section in tomllib.loads(path.read_text(encoding="utf-8")).values():
        for item in section.values():
            yield escaped(item["about"])
            yield from _cited(item["cites"]) if is_citation(item["cites"]) else [item["cites"]]


def _cited(citation: str) -> list[str]:
    return wordings(re.sub(r"\{.*?\}", "0", citation))


def _below(node: ast.AST, *, heading: bool) -> Iterator[str]:
    if _is_silent(node):
        return
    if isinstance(node, ast.JoinedStr | ast.Constant):
        for parts in _variants(node):
            message = _message(parts)
            if _is_prose(message) or (heading and re.fullmatch(r"[A-Za-z][a-z.]+", message)):
                yield message
            for part in parts:
                if not isinstance(part, str):
                    yield from _below(part.value, heading=False)
        return
    called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
    arguments = node.args if isinstance(node, ast.Call) else []
    for child in ast.iter_child_nodes(node):
        if (
            called in ("phrase", "said")
            and child is arguments[0]
            and isinstance(child, ast.Constant)
        ):
            yield str(child.value)
        elif not (_SILENT_CALLS.fullmatch(called) and child in arguments):
            named = child in arguments[: _TABLES.get(called, 0)] or _names_headings(node)
            listed = heading and isinstance(node, ast.List | ast.Tuple | ast.Starred)
            yield from _below(child, heading=named or listed)


def _is_silent(node: ast.AST) -> bool:
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant)
    if isinstance(node, ast.Dict):
        return any(ast.unparse(key) == "'description'" for key in filter(None, node.keys))
    return isinstance(node, ast.Assert) or (
        isinstance(node, ast.keyword) and node.arg in _REFERENCE
    )


def _names_headings(node: ast.AST) -> bool:
    return isinstance(node, ast.Assign) and bool(_HEADINGS.fullmatch(ast.unparse(node.targets[0])))


def _variants(node: ast.expr) -> list[list[Part]]:
    """A choice between literals inside an f-string makes a message of each."""
    if isinstance(node, ast.Constant):
        return [[node.value]] if isinstance(node.value, str) else []
    if isinstance(node, ast.JoinedStr):
        choices = product(*map(_variants, node.values))
        return [[part for parts in choice for part in parts] for choice in choices]
    assert isinstance(node, ast.FormattedValue)
    match node.value:
        case ast.IfExp(body=ast.Constant(str(one)), orelse=ast.Constant(str(other))):
            return [[one], [other]]
        case ast.BinOp(left=ast.Constant(str(ending)), op=ast.Mult(), right=ast.Compare()):
            return [[""], [ending]]
    return [[node]]


def _message(parts: list[Part]) -> str:
    """A bare `{}` in a literal is filled in later, as a remark's count or names are."""
    text, count = "", 0
    for part in parts:
        if isinstance(part, str):
            first, *rest = part.split("{}")
            text += escaped(first)
            for more in rest:
                text, count = f"{text}{{{count}}}{escaped(more)}", count + 1
        else:
            grouped = part.format_spec is not None and GROUPED in ast.unparse(part.format_spec)
            text, count = f"{text}{{{count}{':,' if grouped else ''}}}", count + 1
    return text


def _own_text(message: str) -> str:
    return _NEUTRAL.sub("0", "0".join(text for text, _, _ in pieces(message)))


def _is_prose(message: str) -> bool:
    return bool(
        _PROSE.search(_own_text(message) + "0" * message.endswith("}"))
    ) and not _CODE.match(message)
