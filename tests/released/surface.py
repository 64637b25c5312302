"""Reads the public surface of the Embalse that this interpreter imports, as `breaks` takes it.

It runs under earlier releases too, so it asks a running `embalse up` and the published schemas
wherever it can, and imports none of the tests' helpers that depend on the source's layout.
"""

import ast
import dis
import inspect
import json
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from enum import Enum
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages
from typing import get_args, get_type_hints

import httpx
import typer
import yaml
from prometheus_client.parser import text_string_to_metric_families
from pydantic import BaseModel
from pydantic_settings import BaseSettings

from embalse.facts.catalog import fact_kinds
from embalse.results.catalog import result_kinds
from embalse.rules import Rulebook
from embalse_cli.app import app
from tools.stack.command import COMMAND, embalse, environment, free_port

PACKAGES = ("embalse.facts", "embalse.results", "embalse.rules")
PROBES = ("/", "/healthz", "/readyz", "/metrics", "/api/v1/openapi.json")
_LIMITS = ("minimum", "maximum", "minLength", "maxLength", "minItems", "maxItems")


def surface(root):
    """`root` is the checkout that is installed."""
    with _running(root) as client:
        served = {
            "routes": routes(client.get("/api/v1/openapi.json").json())
            | {f"GET {path}": {} for path in PROBES if client.get(path).is_success},
            "metrics": metrics(client.get("/metrics").text),
        }
    return served | {
        "python": _python(),
        "commands": commands(typer.main.get_command(app), "embalse"),
        "schemas": _schemas(root / "schemas"),
        "keys": _keys(),
        "topics": topics(yaml.safe_load((root / "schemas/asyncapi.yaml").read_text("utf-8"))),
        "settings": _settings(root),
        "parameters": parameters(Rulebook()),
    }


def dumps(parts):
    """One thing a line."""
    blocks = (
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f"{json.dumps(name)}: {json.dumps(things[name])}" for name in sorted(things))
        for part, things in sorted(parts.items())
    )
    return "{\n" + "\n},\n".join(blocks) + "\n}\n}\n"


def _thing(**traits):
    if traits.get("default") is not None:
        traits["default"] = str(traits["default"])
    return {name: t for name, t in traits.items() if t is not False and t not in (None, {}, [])}


def _limits(**limits):
    return {name: str(limit) for name, limit in limits.items() if limit is not None}


def _in_order(names):
    return {name: {"required": True, "position": at} for at, name in enumerate(names)}


def _python():
    packages = [import_module(name) for name in PACKAGES]
    inner = [found.name for p in packages for found in walk_packages(p.__path__, f"{p.__name__}.")]
    return {
        f"{module.__name__}.{name}": python_object(getattr(module, name))
        for module in (import_module("embalse"), *packages, *map(import_module, inner))
        for name in getattr(module, "__all__", ())
    }


def python_object(value, seen=()):
    if not inspect.isclass(value):
        return _thing(members=_signature(value, seen)) if callable(value) else {}
    bases = {f"is a {base.__name__}": {} for base in value.__mro__[1:] if _is_catchable(base)}
    made = {} if issubclass(value, Enum) else _arguments(value)
    return _thing(members=bases | made | _attributes(value, (*seen, value)))


def _is_catchable(base):
    return issubclass(base, Exception) and base.__module__ == "builtins"


def _arguments(function):
    if inspect.isclass(function) and issubclass(function, BaseModel):
        # Its signature is not known until the first use.
        fields = function.model_fields.items()
        return {name: _thing(required=field.is_required()) for name, field in fields}
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:  # An exception with no constructor of its own.
        return {}
    return {
        {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, p.name): _thing(
            required=p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD),
            default=None if p.default is p.empty else repr(p.default),
            position=at if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) else None,
            accepts=["its position"] if p.kind is p.POSITIONAL_ONLY else None,
        )
        for at, p in enumerate(listed)
    }


def _signature(function, seen):
    returned = _held(get_type_hints(inspect.unwrap(function)).get("return"), seen)
    return _arguments(function) | {"returns": _thing(members=returned)}


def _held(hint, seen):
    """What can be read from a value of a type, or from the items that it holds."""
    if inspect.isclass(hint) and _is_ours(hint):
        return {} if hint in seen else _attributes(hint, (*seen, hint))
    return {name: found for part in get_args(hint) for name, found in _held(part, seen).items()}


def _is_ours(cls):
    return cls.__module__.startswith(("embalse", "tests"))


def _attributes(cls, seen):
    if issubclass(cls, Enum):
        return {f".{name}": {} for name in cls.__members__}
    found = {}
    for owner in filter(_is_ours, reversed(cls.__mro__)):
        for name, value in list(vars(owner).items()):
            function = getattr(value, "__func__", value)
            if not inspect.isfunction(function):
                found[name] = {}
            elif name == "__init__":
                stores = (s for s in dis.get_instructions(function) if s.opname == "STORE_ATTR")
                found |= {store.argval: {} for store in stores}
            elif not name.startswith("_"):
                found[name] = _thing(members=_signature(getattr(cls, name), seen))
        for name, hint in inspect.get_annotations(owner, eval_str=True).items():
            found[name] = _thing(members=_held(hint, seen))
    return {f".{n}": thing for n, thing in found.items() if not n.startswith(("_", "model_"))}


def commands(command, name):
    """A command, and each one under it."""
    members = {}
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for p in command.params:
        stated = _thing(
            required=p.required,
            default=getattr(p.default, "value", p.default),
            choices=_words(p.type_descriptor.annotation),
            limits=_limits(min=p.min, max=p.max),
            accepts=["no value"]
            if getattr(p, "is_flag", False)
            else ["one", *["many"] * (p.multiple or p.nargs == -1)],
        )
        if p in arguments:  # Its name is only a word in the help.
            members[f"argument {arguments.index(p) + 1}"] = stated
        else:
            # Another spelling of a required flag asks for nothing new.
            first, *others = sorted([*p.opts, *p.secondary_opts], key=len, reverse=True)
            members |= {first: stated} | dict.fromkeys(others, stated | {"required": False})
    found = {name: _thing(members=members)}
    for word, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{name} {word}")
    return found


def _words(hint):
    if inspect.isclass(hint) and issubclass(hint, Enum):
        return [word.value for word in hint]
    parts = get_args(hint)
    return [word for p in parts for word in ([p] if isinstance(p, str) else _words(p))]


def _options(schema, document, seen):
    """The alternatives of a JSON Schema, each with the references that led to it."""
    if reference := schema.get("$ref"):
        # OpenAPI's copies of the facts and results are held to by their own schemas.
        if reference in seen or "/fact." in reference or "/result." in reference:
            yield {"type": "object"}, seen
        else:
            target = document
            for step in reference.split("/")[1:]:
                target = target[step]
            yield from _options(target, document, (*seen, reference))
    elif alternatives := schema.get("anyOf") or schema.get("oneOf"):
        for option in alternatives:
            yield from _options(option, document, seen)
    else:
        yield schema, seen


def field(schema, document, *, sent, seen=()):
    """A JSON Schema, of what is `sent` to Embalse or else of what it gives."""
    types, words, limits, members, free = set(), set(), {}, {}, False
    for option, way in _options(schema, document, seen):
        stated = option.get("type", "anything")
        own = {stated} if isinstance(stated, str) else {*stated}
        listed = option.get("enum", [option["const"]] if "const" in option else [])
        types, words = types | own, words | {*map(str, listed)}
        free = free or ("string" in own and not listed)
        limits |= _limits(**{name: option.get(name) for name in _LIMITS})
        # A fact's other fields are required unless it is a withdrawal.
        needed = {*option.get("required", ()), *option.get("else", {}).get("required", ())}
        for name, inner in option.get("properties", {}).items():
            trait = {"required" if sent else "always": True} if name in needed else {}
            members[name] = field(inner, document, sent=sent, seen=way) | trait
        items = option.get("items", option.get("additionalProperties"))
        for at, item in enumerate(items if isinstance(items, list) else [items]):
            if isinstance(item, dict):
                name = f"item {at}" if isinstance(items, list) else "items"
                members[name] = field(item, document, sent=sent, seen=way)
    known = [] if "anything" in types else sorted(types)
    if not sent:
        return _thing(gives=known, members=members | {f"= {word}": {} for word in sorted(words)})
    return _thing(
        accepts=sorted({*known, *["integer"] * ("number" in known)}),
        choices=[] if free else sorted(words),
        limits=limits,
        default=schema.get("default"),
        members=members,
    )


def _schemas(folder):
    found = {}
    for path in folder.rglob("*.json"):
        schema, name = json.loads(path.read_text("utf-8")), path.relative_to(folder).as_posix()
        found[name] = field(schema, schema, sent=path.parent.name == "facts")
    return found


def _keys():
    """A key's fields go by order in a record's key, and on the command line."""
    families = {"fact": fact_kinds(), "result": result_kinds()}
    return {
        f"{family} {kind}": _thing(members=_in_order(model.KEY))
        for family, kinds in families.items()
        for kind, model in kinds.items()
    }


def routes(document):
    def content(message, *, sent):
        media = message.get("content", {}).items()
        return {name: field(m.get("schema", {}), document, sent=sent) for name, m in media}

    found = {}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            members = {
                f"{p['in']} {p['name']}": field(p["schema"], document, sent=True)
                | _thing(required=p.get("required"))
                for p in operation.get("parameters", ())
            }
            if body := operation.get("requestBody"):
                members["body"] = _thing(
                    required=body.get("required"), members=content(body, sent=True)
                )
            for status, response in operation["responses"].items():
                answer = _thing(members=content(response, sent=False))
                if status.startswith("2"):
                    members[f"answer {status}"] = answer
                else:  # Errors have one shape, whatever the route.
                    found.setdefault(f"error {status}", answer)
            found[f"{method.upper()} {path}"] = _thing(members=members)
    return found


def topics(document):
    return {
        channel["address"]: _thing(members={name: {} for name in channel["messages"]})
        for channel in document["channels"].values()
    }


def metrics(text):
    return {
        family.name: _thing(
            gives=[family.type],
            members={label: {} for sample in family.samples for label in sorted(sample.labels)},
        )
        for family in text_string_to_metric_families(text)
        if family.name.startswith("embalse_")
    }


def _settings(root):
    """The fields of each class of settings, and the variables that the source reads by name."""
    found = {}
    for folder in (root / "shared", root / "services"):
        for path in folder.rglob("*.py"):
            source = path.read_text("utf-8")
            if "BaseSettings" in source:
                import_module(".".join(path.relative_to(folder).with_suffix("").parts))
            for node in ast.walk(ast.parse(source)) if "EMBALSE_" in source else ():
                text = str(node.value) if isinstance(node, ast.Constant) else ""
                if text.startswith("EMBALSE_") and text.isidentifier() and text[-1] != "_":
                    found[text] = {}
    for model in BaseSettings.__subclasses__():
        found |= settings(model) if model.__module__.startswith("embalse") else {}
    return found


def settings(model):
    schema, prefix = model.model_json_schema(), model.model_config["env_prefix"]
    fields = field(schema, schema, sent=True)["members"]
    return {prefix + name.upper(): thing for name, thing in fields.items()}


def parameters(rulebook):
    """What an override may say. The packaged values are left out: a wrong one may be corrected."""

    def shape(value):
        rows = value.items() if isinstance(value, dict) else ()
        kind = type(value).__name__
        accepts = ["Decimal", "int"] if kind == "Decimal" else [kind]
        return _thing(accepts=accepts, members={row: shape(inner) for row, inner in rows})

    return {
        name: shape(p.values[-1][1])
        | _thing(choices=list(p.choices), limits=_limits(min=p.least or 0, max=p.most))
        for name, p in rulebook.parameters.items()
    }


@contextmanager
def _running(root):
    """`embalse up`, on enough facts for every metric to show its labels."""
    with tempfile.TemporaryDirectory(prefix="embalse-") as data:
        embalse("load", root / "examples/eve.jsonl", root / "examples/link.jsonl", data=data)
        with served([*COMMAND, "up"], environment(data=data)) as client:
            yield client


@contextmanager
def served(command, variables, **options):
    """Runs a command that serves the gateway, and yields a client once it is ready."""
    port = free_port()
    with (
        tempfile.TemporaryFile() as log,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=120) as client,
        subprocess.Popen(
            [*command, "--port", str(port)], env=variables, stdout=log, stderr=log, **options
        ) as process,
    ):
        try:
            deadline = time.monotonic() + 240
            while not _is_ready(client):
                if process.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    raise OSError(f"it did not start:\n{log.read().decode()[-2000:]}")
                time.sleep(0.05)
            yield client
        finally:
            process.terminate()


def _is_ready(client):
    with suppress(httpx.TransportError):
        return client.get("/readyz").is_success


if __name__ == "__main__":
    print(dumps(surface(Path(sys.argv[1]))), end="")
