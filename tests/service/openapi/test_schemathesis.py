import pytest

from tests.commands import run
from tests.servers import Service

pytestmark = pytest.mark.slow

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)
# Generated requests may ask for any amount of work, and the limits must keep it short.
LIMITS = {
    "max_pixels": 150_000,
    "max_direct_seconds": 1,
    "max_simulation_seconds": 2,
    "job_timeout_seconds": 0.3,
}


def test_generated_requests_meet_no_server_error_and_no_undocumented_reply(root, tmp_path):
    with Service(**LIMITS) as service:
        run(
            *("schemathesis", "run", f"{service.ready().url}/openapi.json"),
            *("--checks", ",".join(CHECKS), "--seed", "1", "--max-examples", "15"),
            *("--phases", "examples,coverage,fuzzing", "--generation-database", "none"),
            cwd=tmp_path,
            PYTHONPATH=str(root),
            SCHEMATHESIS_HOOKS="tests.service.openapi.schemathesis_hooks",
        )
        assert not service.records("Job failed: internal_error")
        answered = {record["path"] for record in service.records("POST") if record["status"] == 200}
        assert {"/v1/photos/embed", "/v1/binary/embed", "/v1/binary/decode"} <= answered
