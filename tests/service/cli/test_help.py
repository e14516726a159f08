"""Help is written by hand so that it is instant. It must still agree with the request models."""

import pytest

from spreadmark_service.cli import main
from spreadmark_service.cli._pipeline import NATURAL_STEPS, STEPS
from spreadmark_service.operations.edits import PhotoAttackRequest, RobustnessReportRequest
from spreadmark_service.operations.photos import PhotoDecodeRequest, PhotoEmbedRequest
from spreadmark_service.operations.simulation import PresentedSimulation
from spreadmark_service.operations.theory import BerQuery, CapacityQuery, CurveQuery
from spreadmark_service.operations.tracing import PhotoTraceRequest

MODELS = {
    main.commands["mark"]: PhotoEmbedRequest,
    main.commands["read"]: PhotoDecodeRequest,
    main.commands["trace"]: PhotoTraceRequest,
    main.commands["attack"]: PhotoAttackRequest,
    main.commands["robustness-report"]: RobustnessReportRequest,
    main.commands["ber"]: BerQuery,
    main.commands["curve"]: CurveQuery,
    main.commands["capacity"]: CapacityQuery,
    main.commands["simulate"]: PresentedSimulation,
} | {command: STEPS[name] for name, command in main.commands["binary"].commands.items()}
MODELS |= {
    c: NATURAL_STEPS[n] for n, c in main.commands["natural"].commands.items() if n != "attack"
}
WITHOUT_OPTION = {
    "image",
    "key",
    "include_image",
    "include_aligned",
    "include_report",
    "report_column",
    "report_header",
    "report_master",
}


@pytest.mark.parametrize("command", MODELS, ids=lambda command: command.name)
def test_every_field_has_an_option_that_names_its_default_and_choices(command):
    options = {option.name: option for option in command.params}
    for name, field in MODELS[command].model_json_schema()["properties"].items():
        if name in WITHOUT_OPTION:
            continue
        option = options[name]
        if option.is_flag:
            assert field["default"] is False
        elif option.show_default:
            default = field["default"]
            written = ",".join(map(str, default)) if isinstance(default, list) else str(default)
            assert str(option.default).replace("-", "_") == written.replace("-", "_")
        else:
            assert field.get("default") is None or name == "format"
        for choice in field.get("anyOf", [field])[0].get("enum", ()):
            assert choice.replace("_", "-") in option.help
