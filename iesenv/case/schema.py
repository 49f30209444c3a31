"""The JSON Schema of a case file, for editors and other programs."""

from typing import Any

from iesenv.case.compose import Head
from iesenv.case.limits import MAX_CREWS, MAX_NODES, MAX_PROFILE_HOURS
from iesenv.case.model import Case


def case_schema() -> dict[str, Any]:
    """It describes each field. What spans several parts, such as references, needs `load_case`."""
    schema = Case.model_json_schema()
    head = Head.model_json_schema()
    schema["$defs"] |= head["$defs"]
    fields = schema["properties"]
    fields["$schema"] = {"type": "string"}
    fields["nodes"]["maxItems"] = MAX_NODES
    fields["crews"]["maxItems"] = MAX_CREWS
    entry = {"anyOf": [{"type": "string"}, head["properties"]["include"]["items"]]}
    fields["include"] = {"anyOf": [entry, {"type": "array", "items": entry}]}
    listed = fields["profiles"]["additionalProperties"] | {"maxItems": MAX_PROFILE_HOURS}
    in_file = head["properties"]["profiles"]["additionalProperties"]
    fields["profiles"]["additionalProperties"] = {"anyOf": [listed, in_file]}
    schema["anyOf"] = [{"required": ["include"]}, {"required": schema["required"]}]
    schema["required"] = ["name"]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | _tidy(schema)


def _tidy(schema: Any) -> Any:
    """Without titles that repeat the key, and with numbers allowed as names, as in `id: 7`."""
    if isinstance(schema, list):
        return [_tidy(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    tidy = {key: _tidy(value) for key, value in schema.items() if key != "title"}
    if tidy.get("type") == "string" and not tidy.keys() & {"enum", "const"}:
        tidy["type"] = ["string", "number"]
    return tidy
