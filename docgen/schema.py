"""The config's JSON Schema. An editor must not mark anything that the loader accepts.

The loader reads every scalar as text, drops keys with no value and fills in `${…}`, so the schema
is wider than pydantic's own. What only a validator can tell is left to `faultcast check`.
"""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from docgen.fields import Section, descriptions, is_required, own_keys
from service.config.schema import Config
from service.domain.durations import Duration
from service.domain.fields import OneOrMany
from service.domain.spans import Declared
from service.trackers.registry import TRACKERS, source_from
from service.trackers.settings import ConnectedSource

_SCALAR = ["string", "number", "boolean"]
_REFERENCE = r"\$\{.+\}"
_NUMBER = r"^\s*[-+]?[0-9._]+([eE][-+]?[0-9]+)?\s*$"


def config_schema() -> JsonSchemaValue:
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "faultcast's config"}
    return head | _schema_of(Config)


def _schema_of(section: Section) -> JsonSchemaValue:
    return section.model_json_schema(schema_generator=_AsLoaded)


def _any_case(*words: str) -> str:
    def letter(c: str) -> str:
        return "[-_ ]" if c == "_" else f"[{c}{c.upper()}]" if c.isalpha() else c

    return f"^({'|'.join(''.join(map(letter, word)) for word in words)})$"


def _or_text(schema: JsonSchemaValue, *patterns: str) -> JsonSchemaValue:
    return {"anyOf": [schema, {"type": "string", "pattern": "|".join([*patterns, _REFERENCE])}]}


def _or_empty(schema: JsonSchemaValue) -> JsonSchemaValue:
    if "type" in schema and "enum" not in schema:
        types = schema["type"]
        return schema | {"type": [*([types] if isinstance(types, str) else types), "null"]}
    return {"anyOf": [*schema.get("anyOf", [schema]), {"type": "null"}]}


def _source() -> JsonSchemaValue:
    common = _schema_of(ConnectedSource)
    del common["additionalProperties"]
    described = common["properties"]["kind"]["description"]
    kinds = _or_text({"enum": list(TRACKERS)}, _any_case(*TRACKERS))
    common["properties"]["kind"] = kinds | {"description": described}
    cases = []
    for kind, tracker in TRACKERS.items():
        keys = _schema_of(tracker.settings)["properties"]
        is_this = {"properties": {"kind": {"pattern": _any_case(kind)}}, "required": ["kind"]}
        own = {key: keys[key] for key in own_keys(kind)}
        cases.append(
            {"if": is_this, "then": {"properties": own, "propertyNames": {"enum": list(keys)}}}
        )
    return common | {"allOf": cases}


class _AsLoaded(GenerateJsonSchema):
    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        return {"type": _SCALAR}

    def int_schema(self, schema: core_schema.IntSchema) -> JsonSchemaValue:
        return _or_text(super().int_schema(schema), _NUMBER)

    def float_schema(self, schema: core_schema.FloatSchema) -> JsonSchemaValue:
        return _or_text(super().float_schema(schema), _NUMBER)

    def bool_schema(self, schema: core_schema.BoolSchema) -> JsonSchemaValue:
        words = ["true", "false", "yes", "no", "on", "off", "t", "f", "y", "n", "1", "0"]
        return _or_text({"enum": [True, False, 1, 0]}, _any_case(*words))

    def literal_schema(self, schema: core_schema.LiteralSchema) -> JsonSchemaValue:
        return _or_text({"enum": schema["expected"]})

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        inner = super().function_before_schema(schema)
        is_list = schema["function"]["function"] is OneOrMany.func
        return {"anyOf": [inner, {"type": _SCALAR}]} if is_list else inner

    def function_plain_schema(self, schema: Any) -> JsonSchemaValue:
        return _source() if schema["function"]["function"] is source_from else {}

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        section: Section = schema["cls"]
        made, keys = super().model_schema(schema)["properties"], {}
        required = []
        for name, field in section.model_fields.items():
            key = field.alias or name
            # A format, such as that of a path, would be checked before `${…}` is filled in.
            value = {k: v for k, v in made[key].items() if k not in ("title", "format")}
            if value.get("type") == "string":
                value["type"] = _SCALAR
            if is_required(section, name):
                required.append(key)
            elif value:
                value = _or_empty(value)
            if isinstance(field.default, str | int | float | Duration):
                is_length = isinstance(field.default, Duration)
                value["default"] = str(field.default) if is_length else field.default
            keys[key] = value | {"description": descriptions(section)[name]}
        whole = {"type": "object", "properties": keys, "additionalProperties": False}
        whole |= {"required": required} if required else {}
        # A span has short forms.
        return whole | {"type": ["object", "string"]} if section is Declared else whole
