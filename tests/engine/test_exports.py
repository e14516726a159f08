"""What is exported is promised to users. Removing a name needs an upgrade step in the changelog."""

import importlib
import subprocess
import sys

import pytest

EXPORTS = {
    "spreadmark": "InvalidValueError SpreadmarkError TooLargeError UnsupportedImageError "
    "check_image check_source coding_seconds foreign_kind frame_sizes image_size is_document "
    "walk_folder why_no_picture",
    "spreadmark.binary": "Channel Codes Decoded Estimator Marked Method PlaneMethod Prediction "
    "Prior PriorChoice Restored Round SignalFile SignalFormat attack binarize check_decode "
    "check_predict check_restore check_sample decode embed pixel_count predict read_signal "
    "restore sample spreading_matrix to_pil warm_up write_plane write_signal",
    "spreadmark.copies": "MANIFEST Copy Failure Folder Layout Sender Sink folder_name make "
    "manifest room_for_copy safe_names",
    "spreadmark.natural": "Decoded Marked Png Point Prediction Simulation attack check_decode "
    "decode embed predict simulate warm_up",
    "spreadmark.photo": "AlignedCopy Archive Asset Candidates EditResult EditedPhoto Geometry "
    "Ledger MAX_RECIPIENTS Mark MarkedPhoto Master Match Notice Originals Reading RecipientList "
    "RobustnessReport SeveralColumnsError Sketch Trace attack candidates_of check_embed "
    "check_recipient check_trace decode embed embed_copies find_original odds_of person_of "
    "read_recipients recipient_id robustness_report trace trace_sent verdict_of warm_up",
    "spreadmark.runtime": "limit_threads memory_limit run_all thread_count warm_up when_compiling",
    "spreadmark.saving": "DOCUMENT_TYPES csv_line encodable encoding_of extension_of "
    "from_encodable rename_draft with_extension write_atomically writing",
    "spreadmark.simulation": "Experiment Overlaps Point Result run",
    "spreadmark.theory": "MAX_POINTS SCOPE Capacity Curve Decoder OrderParameters Prediction "
    "Prior Quantity Solution Start ber capacity check_curve curve",
}


@pytest.mark.parametrize("name", EXPORTS)
def test_the_export_list(name):
    module = importlib.import_module(name)
    assert module.__all__ == EXPORTS[name].split()
    assert all(hasattr(module, export) for export in module.__all__)


def test_the_engine_imports_nothing_of_the_service():
    code = f"import sys, {', '.join(EXPORTS)}; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"spreadmark_service", "fastapi", "pydantic", "dbos", "click"} & set(modules)
