"""The report of a trace: one HTML file that needs nothing else, and prints on any paper."""

import base64
import datetime
import hashlib
import html
import math
import re
import shlex
import string
from pathlib import Path
from typing import NamedTuple

import spreadmark
from spreadmark import _images
from spreadmark._images.formats import pillow
from spreadmark._originals.given import NamedPicture
from spreadmark._report.verdict import verdict_of
from spreadmark._tracing.result import Trace
from spreadmark.errors import blaming

_TEMPLATE = Path(__file__).with_name("report.html")
_LONGEST_SIDE, _QUALITY = 1024, 88
# Controls, halves of characters, and the signs that would reorder the text around a name.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff\u2028-\u202e\u2066-\u2069]")
_ODDS = {12: "a trillion", 9: "a billion", 6: "a million"}


class _Exhibit(NamedTuple):
    """A file that was examined. Its preview is drawn from its pixels, and so has no metadata."""

    name: str
    data: bytes
    size: tuple[int, int]
    pages: int
    preview: bytes


def report_of(
    trace: Trace,
    image: NamedPicture,
    original: NamedPicture | None,
    names: list[str],
    max_pixels: int,
) -> str:
    """Return the report of a trace. Of the list's `names` it holds only those that matched."""
    leak = _exhibit(image, max_pixels)
    with blaming("The original"):
        master = _exhibit(original, max_pixels) if original else None
    now = datetime.datetime.now(datetime.UTC)
    answer, *notes = verdict_of(trace)
    is_lined_up = master is not None and trace.aligned is not None
    return string.Template(_TEMPLATE.read_text("utf-8")).substitute(
        day=f"{now:%Y-%m-%d}",
        moment=f"{now:%Y-%m-%d %H:%M} UTC",
        version=_text(spreadmark.__version__),
        verdict="\n".join(
            [f'<p class="answer">{_text(answer)}</p>', *(f"<p>{_text(n)}</p>" for n in notes)]
        ),
        matches=_matches(trace),
        pictures=_pictures(trace, leak, master),
        files=_files(trace, leak, master, names),
        key=f"the key named “{_text(trace.key_name)}”" if trace.key_name else "the key",
        command=_text(_command(leak, master, was_sought=trace.same_picture is not None)),
        found=_section("The whole leak", _as_found(leak), "found") if is_lined_up else "",
    )


def _exhibit(file: NamedPicture, max_pixels: int) -> _Exhibit:
    data = _images.file_bytes(file.data)
    # The folders above a copy are often named for recipients.
    name = re.split(r"[/\\]", file.name or "")[-1]
    shown = _images.read_shown(data, max_pixels=max_pixels).displayed().convert("RGB")
    size = shown.size
    shown.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    shown.info.clear()
    pages = _images.frame_count(data, max_pixels=max_pixels)
    return _Exhibit(name, data, size, pages, pillow.saved(shown, "jpeg", quality=_QUALITY))


def _matches(trace: Trace) -> str:
    if not trace.matches:
        return ""
    rows = "\n".join(
        f"<tr><td><bdi>{_text(match.recipient)}</bdi></td>"
        f'<td class="brief">{match.score:.1f}</td>'
        f'<td class="brief">under 1 in {_odds(match.chance)}</td>'
        f'<td class="brief">{"yes" if match.bound else "no"}</td></tr>'
        for match in trace.matches
    )
    return (
        "<table>\n<thead><tr><th>Recipient</th><th>Score</th><th>Chance of a false match</th>"
        f"<th>Tied to this picture</th></tr></thead>\n{rows}\n</table>\n"
        '<p class="note">Someone whose copy is not in the picture scores about 0, give or take 1. '
        "The chance is that of anyone innocent in the whole list scoring as high by accident.</p>"
    )


def _odds(chance: float) -> str:
    digits = -math.log10(max(chance, 1e-300))
    return next((words for least, words in _ODDS.items() if digits >= least), _ODDS[6])


def _pictures(trace: Trace, leak: _Exhibit, master: _Exhibit | None) -> str:
    if master is None:
        return _section("The leak", _as_found(leak))
    if trace.aligned is None:
        ours = _as_found(leak, " It could not be lined up.")
    else:
        ours = _figure(trace.aligned.data, "The leak, lined up. Any part that it lacks is grey.")
    return _section("The leak beside the original", ours + _figure(master.preview, "The original."))


def _as_found(leak: _Exhibit, remark: str = "") -> str:
    what = "The leak" if leak.pages == 1 else "The leak's first page or frame"
    return _figure(leak.preview, f"{what}, as it was found.{remark}")


def _section(heading: str, figures: str, kind: str = "") -> str:
    classes = f"pictures {kind}".strip()
    return f'<section>\n<h2>{heading}</h2>\n<div class="{classes}">{figures}</div>\n</section>'


def _figure(jpeg: bytes, caption: str) -> str:
    source = f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}"
    return (
        f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'
    )


def _files(trace: Trace, leak: _Exhibit, master: _Exhibit | None, names: list[str]) -> str:
    def hashed(words: str, data: bytes) -> str:
        return f"{words}<br>SHA-256 <code>{hashlib.sha256(data).hexdigest()}</code>"

    def described(file: _Exhibit) -> str:
        name = f"<bdi>{_text(file.name)}</bdi>" if file.name else "A file with no name"
        width, height = file.size
        return hashed(f"{name}, {width} × {height} pixels, {len(file.data):,} bytes", file.data)

    absent = (
        "None was given." if trace.same_picture is None else "None that was searched fits the leak."
    )
    lines = "".join(" ".join(filter(None, name.splitlines())) + "\n" for name in names)
    rows = {
        "Leak": described(leak),
        "Original": described(master) if master else absent,
        "List": hashed(f"{len(names):,} name{'s' * (len(names) != 1)}", lines.encode()),
    }
    return "\n".join(f'<tr><th scope="row">{k}</th><td>{v}</td></tr>' for k, v in rows.items())


def _command(leak: _Exhibit, master: _Exhibit | None, *, was_sought: bool) -> str:
    def argument(name: str) -> str:
        return shlex.quote(f"./{name}" if name.startswith("-") else name)

    command = f"spreadmark trace {argument(leak.name or 'LEAK')} --recipients LIST --key-file KEY"
    if master is None:
        return f"{command} --original FOLDER" if was_sought else command
    return f"{command} --original {argument(master.name or 'ORIGINAL')}"


def _text(words: str) -> str:
    """Return people's text as HTML that shows it, and does nothing else."""
    on_one_line = re.sub(r"[\t\n\r]+", " ", words)
    return html.escape(_UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], on_one_line))
