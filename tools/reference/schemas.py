"""A self-contained JSON Schema for each message, in draft 7, the dialect that AsyncAPI reads."""

import json
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode

from embalse.facts.base import Fact
from embalse.facts.parse import field_names, withdrawal_model

Schema = dict[str, Any]

DECIMAL = {"type": "string", "format": "decimal", "pattern": r"^-?[0-9]+(\.[0-9]+)?(E[+-][0-9]+)?$"}


class _Draft7(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def decimal_schema(self, schema: Any) -> Schema:
        return dict(DECIMAL)

    def tuple_schema(self, schema: Any) -> Schema:
        made = super().tuple_schema(schema)
        if "prefixItems" in made:
            made["items"] = made.pop("prefixItems")
        return made

    def field_is_required(self, field: Any, total: bool) -> bool:
        # What is published holds every field, whether or not it has a default.
        return self.mode == "serialization" or super().field_is_required(field, total)

    def default_schema(self, schema: Any) -> Schema:
        if self.mode == "serialization":
            return self.generate_inner(schema["schema"])
        return super().default_schema(schema)


def _of(model: type[BaseModel], mode: JsonSchemaMode) -> Schema:
    made = model.model_json_schema(
        mode=mode, schema_generator=_Draft7, ref_template="#/definitions/{model}"
    )
    definitions = {"definitions": made.pop("$defs")} if "$defs" in made else {}
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": made["title"]}
    schema: Schema = _flattened(head | made | definitions)
    return schema


def _flattened(node: Any) -> Any:
    """Alternatives of different types become one schema with a list of types."""
    if isinstance(node, list):
        return [_flattened(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {name: _flattened(value) for name, value in node.items()}
    options = node.get("anyOf", [])
    keywords = [word for option in options for word in option if word != "type"]
    types = [name for option in options for name in types_of(option)]
    # Most keywords speak of one type and pass the others. These speak of every type.
    general = {"$ref", "anyOf", "const", "enum"} & set(keywords)
    if not options or general or len({*keywords, *types}) < len(keywords) + len(types):
        return node
    del node["anyOf"]
    merged = {word: value for option in options for word, value in option.items()}
    texts = [part["description"] for part in (node, merged) if "description" in part]
    return merged | node | {"type": types} | ({"description": " ".join(texts)} if texts else {})


def types_of(schema: Schema) -> list[str]:
    stated = schema.get("type", [])
    return [stated] if isinstance(stated, str) else list(stated)


def output_schema(model: type[BaseModel]) -> Schema:
    """Other fields are allowed, so that a consumer survives a release that adds one."""
    return _of(model, "serialization")


def fact_schema(model: type[Fact]) -> Schema:
    """A fact of the kind, or its withdrawal."""
    schema = _of(model, "validation")
    schema["properties"]["void"] = {"type": ["boolean", "null"], "default": False}
    defaults = model.KEY_DEFAULTS
    stated = [name for name in schema.pop("required", []) if name not in defaults]
    key = [name for name in model.KEY if name not in defaults]
    withdrawal: Schema = {
        "propertyNames": {"enum": [*field_names(withdrawal_model(model)), *defaults.values()]}
    }
    if defaults:
        either = ({"anyOf": [{"required": [name]} for name in pair]} for pair in defaults.items())
        withdrawal["allOf"] = list(either)
    return schema | {
        "required": ["kind", *(name for name in key if name in stated)],
        "if": {"properties": {"void": {"const": True}}, "required": ["void"]},
        "then": withdrawal,
        "else": {"required": [name for name in stated if name not in key]},
    }


def dumps(schema: Schema) -> str:
    """A keyword or a field a line, so that a change to a model is a short diff."""

    def block(members: Schema, indent: str) -> str:
        lines = []
        for name, value in members.items():
            opened = name in ("properties", "definitions") and not indent
            text = block(value, "  ") if opened else json.dumps(value, ensure_ascii=False)
            lines.append(f"{indent}  {json.dumps(name)}: {text}")
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"

    return block(schema, "") + "\n"
