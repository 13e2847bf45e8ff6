"""The firm file's JSON Schema, for editors. Ranges and the rules between keys are not in it."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from debenture.model.firm import Firm


class _AsTyped(GenerateJsonSchema):
    def float_schema(self, schema: Any) -> JsonSchemaValue:
        """Text is for units, as in "6%", and for tenors."""
        return {"type": ["number", "string"]}

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        described = super().default_schema(schema)
        return {key: value for key, value in described.items() if value is not None}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def schema_text() -> str:
    schema = Firm.model_json_schema(schema_generator=_AsTyped)
    return json.dumps({"$schema": _AsTyped.schema_dialect} | schema, indent=1) + "\n"
