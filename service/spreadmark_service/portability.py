"""Changes to the OpenAPI document that let generated clients compile and work.

None of them alters what is sent. Each says the same thing in a way that generators understand.
"""

from typing import Any

Schema = dict[str, Any]

_FILE = {"type": "string", "format": "binary"}
_NULL = {"type": "null"}
# Go and Java take an integer to have 32 bits and a sign, which these can outgrow.
_LONG_INTEGERS = ("seed", "bits")


def adapt_model(model: Schema) -> None:
    """Adapt one of the document's named schemas."""
    fields = model.get("properties", {})
    for name in fields.keys() & _LONG_INTEGERS:
        for option in _options(fields[name]):
            if option.get("type") == "integer":
                option["format"] = "int64"
    if len({name.lower() for name in fields}) < len(fields):
        _as_map_of_numbers(model)


def _as_map_of_numbers(model: Schema) -> None:
    # The paper has both q and Q. They would be one field in Go and Java, and Go reads the JSON of
    # either into a field of the other's name, so neither may be declared.
    fields = model.pop("properties")
    kinds = {option["type"] for field in fields.values() for option in _options(field)}
    model["additionalProperties"] = {"type": ["number", "null"] if "null" in kinds else "number"}
    keys = (f"- `{name}` {field.get('description', '')}".rstrip() for name, field in fields.items())
    model["description"] += "\n\nIts keys, in which case matters:\n" + "\n".join(keys)


def adapt_input(field: Schema) -> None:
    """Adapt a field of a request, or a parameter."""
    # A generated client would send a null in a form or a query as the text "None".
    if "anyOf" in field:
        (option,) = (option for option in field.pop("anyOf") if option != _NULL)
        field.update(option | field)
    if field.get("items") == _FILE:
        # Go's generator checks the length of a list of files with code that does not compile.
        for bound in "minItems", "maxItems":
            field.pop(bound, None)


def adapt_reply(reply: Schema) -> None:
    """Put a file first among a reply's types, if it can be one.

    Most generators read every reply as its first type, and JSON can be read as a file.
    """
    content = reply.get("content", {})
    if "image/png" in content:
        reply["content"] = {"image/png": None} | content
    elif "image/svg+xml" in content:
        # Python's generator passes over a range of types, and so still parses the JSON.
        reply["content"] = {"image/*": {"schema": _FILE}} | content
    elif content.keys() == {"application/json", "text/csv"}:
        reply["content"] = {"*/*": {"schema": _FILE}} | content
    elif "application/zip" in content:
        # Python's generator would leave out a reply of which it knows no type.
        reply["content"] = {"application/octet-stream": {"schema": _FILE}} | content


def _options(field: Schema) -> list[Schema]:
    options: list[Schema] = field.get("anyOf", [field])
    return options
