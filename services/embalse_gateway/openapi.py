"""Adds each kind of fact and result to the OpenAPI document, from their models."""

from collections.abc import Mapping
from copy import deepcopy
from functools import cache
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from embalse.audit.explain.tree import FactVersion
from embalse.audit.filters import filter_types, time_of
from embalse.facts.catalog import fact_kinds
from embalse.facts.parse import withdrawal_model
from embalse.results.catalog import result_kinds
from embalse_gateway.bodies import JSON, JSON_LINES

Schema = dict[str, Any]

_RANGE = {"from": "The first {}, included.", "to": "The last {}, included."}


class _CurrentFact(BaseModel):
    """The fields of its kind as they now stand, and where they came from.

    An hourly value is a list of 24, with null for an unknown hour.
    """

    model_config = ConfigDict(extra="allow", title="CurrentFact")

    kind: str
    version: str | None = Field(description="With `revision` and `source`, of the last that holds.")
    revision: int
    source: str
    held: bool = Field(description="A finding keeps it from every rule.")
    withdrawn: bool = Field(description="Its values are then null.")
    versions: list[FactVersion] = Field(description="In order of arrival.")


def describe_kinds(app: FastAPI) -> None:
    """The document is built on first use, since some hundred schemas would slow every start."""
    plain = app.openapi

    @cache
    def document() -> Schema:
        made = deepcopy(plain())
        _describe_facts(made)
        _describe_current_facts(made)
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


def _describe_current_facts(document: Schema) -> None:
    schemas = document["components"]["schemas"]
    schemas["CurrentFact"] = _CurrentFact.model_json_schema(
        ref_template="#/components/schemas/{model}", mode="serialization"
    )
    schemas |= schemas["CurrentFact"].pop("$defs") | schemas
    reference = {"$ref": "#/components/schemas/CurrentFact"}
    _describe_queries(document, "facts", fact_kinds(), [reference] * len(fact_kinds()))


def _describe_results(document: Schema) -> None:
    models = result_kinds()
    references = _references(document, "result", list(models.values()), "serialization")
    _describe_queries(document, "results", models, references)


def _describe_queries(
    document: Schema, family: str, models: Mapping[str, type[BaseModel]], items: list[Schema]
) -> None:
    """One route answers for every kind, and each kind has filters of its own."""
    generic = document["paths"].pop(f"/api/v1/{family}/{{kind}}")["get"]
    paging = [parameter for parameter in generic["parameters"] if parameter["in"] == "query"]
    for (kind, model), reference in zip(models.items(), items, strict=True):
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
        document["paths"][f"/api/v1/{family}/{kind}"] = {"get": operation}


def _filter_parameters(kind: str) -> list[Schema]:
    return [
        {
            "name": name,
            "in": "query",
            "description": _RANGE.get(name, "").format(time_of(kind)),
            "schema": TypeAdapter(annotation).json_schema(),
        }
        for name, annotation in filter_types(kind).items()
    ]
