"""The kinds of job, and how their requests are stored.

A line in `KINDS` gives an operation its place in the worker. Its route is in `routes.submissions`.
"""

import json

from spreadmark_service.operations.base import Task
from spreadmark_service.operations.binary import BinaryDecodeRequest
from spreadmark_service.operations.copies import PhotoCopiesRequest
from spreadmark_service.operations.edits import RobustnessReportRequest
from spreadmark_service.operations.fields import NamedFile
from spreadmark_service.operations.keyed import KeyedTask
from spreadmark_service.operations.natural import NaturalDecodeRequest
from spreadmark_service.operations.photos import PhotoDecodeRequest, PhotoEmbedRequest
from spreadmark_service.operations.simulation import SimulationRequest
from spreadmark_service.operations.tracing import PhotoTraceRequest

# Queued jobs outlive an upgrade, so a kind and its fields keep their names for good.
KINDS: dict[str, type[Task]] = {
    "binary-decode": BinaryDecodeRequest,
    "natural-decode": NaturalDecodeRequest,
    "photo-embed": PhotoEmbedRequest,
    "photo-copies": PhotoCopiesRequest,
    "photo-decode": PhotoDecodeRequest,
    "photo-trace": PhotoTraceRequest,
    "robustness-report": RobustnessReportRequest,
    "simulation": SimulationRequest,
}
KIND_OF = {model: kind for kind, model in KINDS.items()}

FIELDS = "fields.json"
# For each field of `NamedFile`s, what they are called.
_NAMES = "names.json"
# The name of the token that asked.
_TOKEN = "token.txt"


def pack(operation: Task) -> dict[str, bytes]:
    """Return an operation as named inputs: its files, and the other fields as JSON.

    Defaults are left out, so that a request packs the same after a release has added a field.
    """
    given = operation.model_dump(exclude_defaults=True, exclude=set(operation.file_fields()))
    inputs = {FIELDS: json.dumps(given, sort_keys=True).encode()}
    if operation.token:
        inputs[_TOKEN] = operation.token.encode()
    names = {}
    for field in sorted(operation.file_fields()):
        value = getattr(operation, field)
        if isinstance(value, bytes):
            inputs[field] = value
        elif value:
            files = [value] if isinstance(value, NamedFile) else value
            names[field] = [file.name for file in files]
            inputs |= {_input_name(field, n): one.data for n, one in enumerate(files) if one.data}
    return inputs | ({_NAMES: json.dumps(names).encode()} if names else {})


def identity(operation: Task, *, sent: Task) -> dict[str, bytes]:
    """Return the inputs by which a completed request is known, if it is `sent` again."""
    # The current key may have changed meanwhile.
    if isinstance(sent, KeyedTask):
        operation = operation.model_copy(update={"key_name": sent.key_name})
    inputs = pack(operation.by(None))
    # A file may come again under another temporary name, unless the result is to bear it.
    if not operation.keeps_file_names:
        inputs.pop(_NAMES, None)
    return inputs


def unpack(kind: str, inputs: dict[str, bytes]) -> Task:
    """Return the operation that `pack` stored. A repeated file that is left out is empty."""
    model = KINDS[kind]
    files: dict[str, object] = {name: inputs[name] for name in model.file_fields() & inputs.keys()}
    for field, names in json.loads(inputs.get(_NAMES, b"{}")).items():
        named = [
            NamedFile(name, inputs.get(_input_name(field, i), b"")) for i, name in enumerate(names)
        ]
        files[field] = named if field in model.fields_of(list) else named[0]
    operation = model.model_validate(json.loads(inputs[FIELDS]) | files)
    return operation.by(inputs.get(_TOKEN, b"").decode() or None)


def inputs_for_part(kind: str, place: int) -> list[str]:
    """Return the names of the inputs that a part needs: the fields, and one of the uploads."""
    uploads = (_input_name(field, place) for field in KINDS[kind].file_fields())
    return [FIELDS, _NAMES, _TOKEN, *uploads]


def is_upload(name: str) -> bool:
    """Return whether an input is a file. The others are fields, which may hold a key."""
    return name not in (FIELDS, _NAMES, _TOKEN)


def _input_name(field: str, place: int) -> str:
    """Return what a field's file is stored as. The first is where a field's only file is."""
    return f"{field}/{place}" if place else field
