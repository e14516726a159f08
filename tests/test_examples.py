"""examples/mark_and_sign.py, with a certificate authority made for the test."""

import io
import runpy
import sys

import numpy as np
import pytest

from spreadmark import photo
from tests.commands import require, run
from tests.pictures import opened, saved, scene

c2pa = pytest.importorskip("c2pa", reason="examples/requirements.txt is not installed")

TEXT = "© 2026 Acme"
NEW_CERTIFICATE = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 30"


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    require("openssl")
    folder = tmp_path_factory.mktemp("authority")
    for options in (
        "-subj /O=Acme/CN=Root -keyout root.key -out root.pem -addext keyUsage=keyCertSign",
        "-subj /O=Acme/CN=Signer -keyout signer.key -out chain.pem -CA root.pem -CAkey root.key "
        "-addext basicConstraints=CA:FALSE -addext keyUsage=critical,digitalSignature "
        "-addext extendedKeyUsage=emailProtection",
    ):
        run(*NEW_CERTIFICATE.split(), *options.split(), cwd=folder)
    return folder


@pytest.fixture
def mark_and_sign(root, authority, tmp_path, monkeypatch):
    def mark_and_sign(file, key="secret"):
        source, output = tmp_path / "photo", tmp_path / "signed"
        source.write_bytes(file)
        output.unlink(missing_ok=True)
        options = ["--text", TEXT, "--certificates", "chain.pem", "--private-key", "signer.key"]
        monkeypatch.chdir(authority)
        monkeypatch.setenv("SPREADMARK_KEY", key)
        monkeypatch.setattr(sys, "argv", ["example", str(source), str(output), *options])
        runpy.run_path(root / "examples/mark_and_sign.py", run_name="__main__")
        return output.read_bytes()

    return mark_and_sign


def credentials(file, media_type, authority):
    """Return the state of a file's credentials, to one who trusts the root, and their JSON."""
    settings = {
        "trust": {"trust_anchors": (authority / "root.pem").read_text()},
        "verify": {"ocsp_fetch": False, "remote_manifest_fetch": False},
    }
    with (
        c2pa.Context.from_dict(settings) as context,
        c2pa.Reader(media_type, io.BytesIO(file), context=context) as reader,
    ):
        return reader.get_validation_state(), reader.json()


@pytest.mark.parametrize("name", ["JPEG", "PNG", "WEBP", "TIFF"])
def test_the_file_has_both_the_mark_and_trusted_credentials(mark_and_sign, authority, name):
    original = saved(scene(384, 256), name)
    signed = mark_and_sign(original)
    assert photo.decode(signed, key="secret").text == TEXT
    marked = photo.embed(original, key="secret", payload=TEXT)
    np.testing.assert_array_equal(opened(signed), opened(marked.data))
    state, manifest = credentials(signed, marked.media_type, authority)
    assert state == "Trusted", manifest
    assert "c2pa.watermarked.unbound" in manifest
    assert "thumbnail" not in manifest
    assert "2026 Acme" not in manifest


def test_the_mark_outlasts_the_signature(mark_and_sign, authority):
    signed = mark_and_sign(saved(scene(384, 256), "JPEG", quality=92))
    changed = signed[:-10] + bytes([signed[-10] ^ 1]) + signed[-9:]
    assert credentials(changed, "image/jpeg", authority)[0] == "Invalid"
    copy = saved(opened(signed), "JPEG", quality=80)
    with pytest.raises(c2pa.C2paError.ManifestNotFound):
        credentials(copy, "image/jpeg", authority)
    assert photo.decode(copy, key="secret").text == TEXT


def test_marking_a_signed_file_says_that_its_credentials_were_dropped(mark_and_sign, capsys):
    mark_and_sign(mark_and_sign(saved(scene(384, 256), "JPEG", quality=92), key="theirs"))
    assert photo.Notice.SIGNATURE_DROPPED.sentence in capsys.readouterr().err
