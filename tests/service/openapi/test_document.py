import json
import re

from spreadmark_service.app import create_app
from spreadmark_service.settings import Settings

SPEC = create_app(Settings()).openapi()
OPERATIONS = [operation for methods in SPEC["paths"].values() for operation in methods.values()]


def test_the_committed_document_is_current(root):
    committed = json.loads((root / "openapi/openapi.json").read_bytes())
    assert committed == SPEC, "Run scripts/openapi."


def test_every_operation_is_named_and_described():
    names = [operation["operationId"] for operation in OPERATIONS]
    assert len(set(names)) == len(names)
    for operation in OPERATIONS:
        assert re.fullmatch("[a-z]+(_[a-z]+){0,2}", operation["operationId"])
        assert operation["description"]
        for status, reply in operation["responses"].items():
            assert reply["description"] not in ("", "Successful Response", "Validation Error")
            assert status < "400" or list(reply["content"]) == ["application/problem+json"]


def test_every_field_of_a_request_is_described_and_none_is_nullable():
    for operation in OPERATIONS:
        for body in operation.get("requestBody", {}).get("content", {}).values():
            model = SPEC["components"]["schemas"][body["schema"]["$ref"].rpartition("/")[2]]
            for name, field in model["properties"].items():
                assert field.get("description"), name
                assert "anyOf" not in field, name
                is_file = field.get("items", field).get("format") == "binary"
                assert is_file == (name in ("image", "images", "list", "original")), name
