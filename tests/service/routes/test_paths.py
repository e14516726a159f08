"""The library opens a string as a path. Nothing in a request may get that far as a string."""

import pytest

from tests.servers import Service
from tests.service.calls import KEY, photo, post, problem


@pytest.fixture(scope="module")
def client():
    """With the public check open, so that every route is."""
    with Service(public_check=True, key=KEY) as service:
        yield service.ready().client


def file_fields(client):
    """Yield every route and field of it that takes images, with the fields that it requires."""
    spec = client.get("/openapi.json").json()
    for route, methods in spec["paths"].items():
        bodies = methods.get("post", {}).get("requestBody", {}).get("content", {})
        if form := bodies.get("multipart/form-data"):
            model = spec["components"]["schemas"][form["schema"]["$ref"].rpartition("/")[2]]
            usual = {"key": KEY, "text": "a", "recipients": "A", "sigma": 1, "image": photo()}
            fields = {name: value for name, value in usual.items() if name in model["properties"]}
            for name, field in model["properties"].items():
                if field.get("items", field).get("format") == "binary" and name != "list":
                    yield route, name, fields


@pytest.fixture
def path(tmp_path):
    """A good photo on the service's own disk."""
    (tmp_path / "private.jpg").write_bytes(photo())
    return str(tmp_path / "private.jpg")


def test_a_path_in_place_of_a_file_is_not_opened(client, path):
    cases = list(file_fields(client))
    assert {("/v1/photos/embed", "image"), ("/v1/photos/trace", "original")} <= {
        case[:2] for case in cases
    }
    for route, name, fields in cases:
        as_text = post(client, route, **fields | {name: path})
        assert "send a file" in problem(as_text, 422), route
        problem(post(client, route, **fields | {name: path.encode()}), 415)
        others = {k: ("file", v) if k == "image" else (None, str(v)) for k, v in fields.items()}
        problem(client.post(route, files=others | {name: (path, b"")}), 415, "empty_file")


def test_a_path_in_place_of_a_list_is_not_opened(client, tmp_path):
    path = tmp_path / "people.txt"
    path.write_text("Desk A\n")
    marked = post(client, "/v1/photos/embed", photo(), key=KEY, recipient="Desk A").content
    alone = post(client, "/v1/photos/trace", marked, key=KEY, recipients=str(path))
    assert "looks like the name of a file" in problem(alone, 422)
    trace = post(client, "/v1/photos/trace", marked, key=KEY, recipients=f"{path}\nDesk B").json()
    assert (trace["marked"], trace["matches"]) == (True, [])


def test_a_path_in_place_of_a_lists_file_is_not_opened(client, tmp_path):
    path = tmp_path / "people.txt"
    path.write_text("Desk A\n")
    assert "send a file" in problem(post(client, "/v1/photos/recipients", list=str(path)), 422)
    assert "Desk A" not in post(client, "/v1/photos/recipients", list=bytes(path)).text
