"""Mark a photo, then give it Content Credentials (C2PA), without the network.

    pip install -r examples/requirements.txt
    SPREADMARK_KEY=secret python examples/mark_and_sign.py photo.jpg signed.jpg \\
        --text "© 2026 Acme" --certificates chain.pem --private-key signer.key

The order matters. A signature covers the file's bytes, so marking a signed file drops it, while
signing changes no pixel. A copy that loses its metadata loses the signature and keeps the mark.
"""

import argparse
import io
import os
import sys
from pathlib import Path

import c2pa

from spreadmark import SpreadmarkError, photo

# Anyone can read a manifest, so it says that there is a mark and not what the mark says.
MANIFEST = {
    "claim_generator_info": [{"name": "Spreadmark's example"}],
    "assertions": [
        {"label": "c2pa.actions", "data": {"actions": [{"action": "c2pa.watermarked.unbound"}]}}
    ],
}
SETTINGS = {
    # Keep this off if you add the original as an ingredient: its thumbnail would be unmarked.
    "builder": {"thumbnail": {"enabled": False}},
    "verify": {"ocsp_fetch": False, "remote_manifest_fetch": False},
}


def sign(marked: photo.MarkedPhoto, certificates: bytes, private_key: bytes) -> bytes:
    """Return the signed file. The key is a P-256 one, and its certificate leads the chain."""
    # With no time stamp authority, the signature is valid only until the certificate expires.
    identity = c2pa.C2paSignerInfo(c2pa.C2paSigningAlg.ES256, certificates, private_key, None)
    signed = io.BytesIO()
    with (
        c2pa.Context.from_dict(SETTINGS) as context,
        c2pa.Signer.from_info(identity) as signer,
        c2pa.Builder(MANIFEST, context=context) as builder,
    ):
        builder.set_intent(c2pa.C2paBuilderIntent.EDIT)
        builder.sign(signer, marked.media_type, io.BytesIO(marked.data), signed)
    return signed.getvalue()


def main() -> None:
    parser = argparse.ArgumentParser(description="Mark a photo, then sign it with C2PA.")
    parser.add_argument("photo", type=Path)
    parser.add_argument("output", type=Path, help="a new file, of the photo's format")
    parser.add_argument("--text", required=True, help="the message")
    parser.add_argument("--certificates", type=Path, required=True, help="the chain, as PEM")
    parser.add_argument("--private-key", type=Path, required=True, help="P-256, as PKCS #8 PEM")
    options = parser.parse_args()
    key = os.environ.get("SPREADMARK_KEY") or parser.error("Set SPREADMARK_KEY.")
    try:
        marked = photo.embed(options.photo, key=key, payload=options.text)
        signed = sign(marked, options.certificates.read_bytes(), options.private_key.read_bytes())
        with options.output.open("xb") as output:
            output.write(signed)
    except (SpreadmarkError, c2pa.C2paError, OSError) as error:
        sys.exit(str(error))
    for notice in marked.notices:
        print(notice.sentence, file=sys.stderr)


if __name__ == "__main__":
    main()
