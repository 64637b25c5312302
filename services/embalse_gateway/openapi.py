"""Adds each kind of fact and result to the OpenAPI document, from their models."""

from copy import deepcopy
from functools import cache
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel, TypeAdapter
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from embalse.facts.catalog import fact_kinds
from embalse.facts.parse import withdrawal_model
from embalse.keys import time_field
from embalse.results.catalog import result_kinds
from embalse_gateway.api.results import filters
from embalse_gateway.bodies import JSON, JSON_LINES

Schema = dict[str, Any]

_RANGE = {"from": "The first {}, included.", "to": "The last {}, included."}


def describe_kinds(app: FastAPI) -> None:
    """The document is built on first use, since some hundred schemas would slow every start."""
    plain = app.openapi

    @cache
    def document() -> Schema:
        made = deepcopy(plain())
        _describe_facts(made)
        _describe_results(made)
        return made

    app.openapi = document  # type: ignore[method-assign]


def _references(
    document: Schema, family: str, models: list[type[BaseModel]], mode: JsonSchemaMode
) -> list[Schema]:
    """Facts, results and routes may each have a model of one name, so each family has a prefix."""
    references, schemas = models_json_schema(
        [(model, mode) for model in models],
        ref_template=f"#/components/schemas/{family}.{{model}}",
    )
    named = {f"{family}.{name}": schema for name, schema in schemas["$defs"].items()}
    document["components"]["schemas"] |= named
    for model in models:
        schema = named[references[model, mode]["$ref"].rpartition("/")[2]]
        schema["required"] = list(dict.fromkeys(["kind", *schema.get("required", [])]))
    return [references[model, mode] for model in models]


def _describe_facts(document: Schema) -> None:
    facts = list(fact_kinds().values())
    any_kind = _references(document, "fact", [*facts, *map(withdrawal_model, facts)], "validation")
    document["components"]["schemas"]["Fact"] = {"anyOf": any_kind}
    fact = {"$ref": "#/components/schemas/Fact"}
    document["paths"]["/api/v1/facts"]["post"]["requestBody"] = {
        "required": True,
        "content": {
            JSON: {"schema": {"anyOf": [fact, {"type": "array", "items": fact}]}},
            JSON_LINES: {"schema": {"type": "string", "description": "One fact on each line."}},
        },
    }


def _describe_results(document: Schema) -> None:
    generic = document["paths"].pop("/api/v1/results/{kind}")["get"]
    paging = [parameter for parameter in generic["parameters"] if parameter["in"] == "query"]
    models = result_kinds()
    references = _references(document, "result", list(models.values()), "serialization")
    for (kind, model), reference in zip(models.items(), references, strict=True):
        operation = deepcopy(generic) | {
            "operationId": f"query_{kind}",
            "summary": f"Query {kind}",
            "description": model.__doc__,
            "parameters": [*_filter_parameters(kind), *paging],
        }
        operation["responses"]["200"]["content"][JSON]["schema"] = {
            "type": "object",
            "required": ["items", "next"],
            "properties": {
                "items": {"type": "array", "items": reference},
                "next": {"type": ["string", "null"], "description": "The next page's `cursor`."},
            },
        }
        document["paths"][f"/api/v1/results/{kind}"] = {"get": operation}


def _filter_parameters(kind: str) -> list[Schema]:
    return [
        {
            "name": name,
            "in": "query",
            "description": _RANGE.get(name, "").format(time_field(result_kinds()[kind].KEY)),
            "schema": TypeAdapter(annotation).json_schema(),
        }
        for name, annotation in filters(kind).items()
    ]
