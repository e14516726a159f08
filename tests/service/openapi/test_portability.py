"""Rules that keep the document fit for generators, checked without running one."""

import re
from collections import Counter

import pytest
from jsonschema import Draft202012Validator

from spreadmark_service.app import create_app
from spreadmark_service.settings import Settings
from tests.service.calls import ok

SPEC = create_app(Settings()).openapi()
MODELS = SPEC["components"]["schemas"]
OPERATIONS = {
    operation["operationId"]: operation
    for methods in SPEC["paths"].values()
    for operation in methods.values()
}
# Classes that the clients bring or import themselves, which a model's name would hide.
TAKEN = {"ApiClient", "ApiResponse", "Configuration", "File", "List", "Map", "Object", "Pair"}


def clashes(names):
    """Return the names that are one and the same once a generator has restyled them."""
    folded = {name: re.sub("[^a-z0-9]", "", name.lower()) for name in set(names)}
    counts = Counter(folded.values())
    return sorted(name for name in folded if counts[folded[name]] > 1)


def within(node):
    if isinstance(node, dict):
        yield node
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from within(child)


def inputs(operation):
    yield from ((one["name"], one["schema"]) for one in operation.get("parameters", ()))
    for body in operation.get("requestBody", {}).get("content", {}).values():
        yield from MODELS[body["schema"]["$ref"].rpartition("/")[2]]["properties"].items()


def test_names_clash_by_case_or_punctuation():
    assert clashes(["q", "Q", "m", "key_name", "Key-Name"]) == ["Key-Name", "Q", "key_name", "q"]


def test_models_and_operations_have_plain_names_of_their_own():
    assert not clashes([*MODELS, *TAKEN])
    assert not MODELS.keys() & TAKEN
    assert not clashes(OPERATIONS)
    # FastAPI tells two classes of one name apart by their modules, or by -Input and -Output.
    assert [name for name in MODELS if not re.fullmatch("[A-Z][A-Za-z0-9]*", name)] == []


def test_no_fields_or_choices_clash():
    for schema in within(SPEC):
        fields = list(schema.get("properties", ()))
        # Go gives each field these methods, and a method may not have a field's name.
        methods = [f"{verb}-{name}" for name in fields for verb in ("get", "has", "set")]
        assert not clashes([*fields, *methods])
        assert not clashes(map(str, schema.get("enum", ())))


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation_can_be_called_and_its_reply_read(name):
    operation = OPERATIONS[name]
    names = [name for name, _ in inputs(operation)]
    assert not clashes(names)
    assert len(set(names)) == len(names)
    for field, schema in inputs(operation):
        if schema.get("items", {}).get("format") == "binary":
            assert not schema.keys() & {"minItems", "maxItems"}, field
    assert len(operation["tags"]) == 1, "Go would declare the operation once for each tag."
    for status, reply in operation["responses"].items():
        first, *others = reply.get("content") or [None]
        if others:
            assert reply["content"][first]["schema"].get("format") == "binary", status


def test_no_field_is_a_union_or_a_tuple():
    """Go and Java have neither."""
    for name, model in MODELS.items():
        for schema in within(model):
            options = [*schema.get("anyOf", ()), *schema.get("oneOf", ())]
            kinds = [option for option in options if option != {"type": "null"}]
            assert len(kinds) < 2, name
            assert "prefixItems" not in schema, name


def test_every_seed_has_room_for_one_that_the_service_draws():
    seeds = [model["properties"]["seed"] for model in MODELS.values() if has_seed(model)]
    assert seeds
    for seed in seeds:
        assert any(schema.get("format") == "int64" for schema in within(seed))


def has_seed(model):
    return "seed" in model.get("properties", ())


def test_the_order_parameters_are_sent_under_the_papers_symbols(client):
    reply = ok(client.get("/v1/theory/ber", params={"rate": 0.5, "ebn0_db": 0})).json()
    order = reply["solutions"][0]["order_parameters"]
    assert list(order) == ["m", "q", "r", "R", "Q", "m_hat", "q_hat", "R_hat", "Q_hat", "r0"]
    schema = Draft202012Validator(MODELS["OrderParameters"])
    assert schema.is_valid(order)
    assert not schema.is_valid(order | {"Q": "1"})
