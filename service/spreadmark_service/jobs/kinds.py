"""The kinds of job, and how their requests are stored.

A line in `KINDS` gives an operation its place in the worker. Its route is in `routes.submissions`.
"""

import json

from spreadmark_service.operations.base import Operation
from spreadmark_service.operations.binary import BinaryDecodeRequest
from spreadmark_service.operations.edits import RobustnessReportRequest
from spreadmark_service.operations.photos import PhotoDecodeRequest, PhotoEmbedRequest
from spreadmark_service.operations.simulation import SimulationRequest
from spreadmark_service.operations.tracing import PhotoTraceRequest

# Queued jobs outlive an upgrade, so a kind and its fields keep their names for good.
KINDS: dict[str, type[Operation]] = {
    "binary-decode": BinaryDecodeRequest,
    "photo-embed": PhotoEmbedRequest,
    "photo-decode": PhotoDecodeRequest,
    "photo-trace": PhotoTraceRequest,
    "robustness-report": RobustnessReportRequest,
    "simulation": SimulationRequest,
}
KIND_OF = {model: kind for kind, model in KINDS.items()}

_FIELDS = "fields.json"


def pack(operation: Operation) -> dict[str, bytes]:
    """Return an operation as named inputs: its files, and the other fields as JSON.

    Defaults are left out, so that a request packs the same after a release has added a field.
    """
    given = operation.model_dump(exclude_defaults=True)
    files = {name: given.pop(name) for name in sorted(operation.file_fields() & given.keys())}
    return {_FIELDS: json.dumps(given, sort_keys=True).encode(), **files}


def unpack(kind: str, inputs: dict[str, bytes]) -> Operation:
    """Return the operation that `pack` stored."""
    files = {name: data for name, data in inputs.items() if name != _FIELDS}
    return KINDS[kind].model_validate(json.loads(inputs[_FIELDS]) | files)
