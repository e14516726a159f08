"""The report of a trace: one HTML file that needs nothing else, and prints on any paper."""

import base64
import datetime
import hashlib
import html
import re
import shlex
import string
from dataclasses import replace
from pathlib import Path

import spreadmark
from spreadmark._recipients.candidates import Candidates
from spreadmark._recipients.names import trimmed
from spreadmark._report.verdict import odds_of, verdict_of
from spreadmark._report.withholding import revealing
from spreadmark._tracing.exhibits import ExaminedFile, Exhibits
from spreadmark._tracing.result import Trace

_TEMPLATE = Path(__file__).with_name("report.html")
# Controls, halves of characters, and the signs that would reorder the text around a name.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff\u2028-\u202e\u2066-\u2069]")


def report_of(trace: Trace, exhibits: Exhibits, candidates: Candidates) -> str:
    """Return the report of a trace. Of the list's names it holds only those that matched."""
    trace, exhibits = _with_fit_names(trace, exhibits, candidates)
    now = datetime.datetime.now(datetime.UTC)
    answer, *notes = verdict_of(trace, name_leads=False)
    leak = _as_found(exhibits)
    return string.Template(_TEMPLATE.read_text("utf-8")).substitute(
        day=f"{now:%Y-%m-%d}",
        moment=f"{now:%Y-%m-%d %H:%M} UTC",
        version=_text(spreadmark.__version__),
        verdict="\n".join(
            [f'<p class="answer">{_text(answer)}</p>', *(f"<p>{_text(n)}</p>" for n in notes)]
        ),
        matches=_matches(trace),
        pictures=_pairs(exhibits) or _section("The leak", leak),
        files=_files(trace, exhibits, candidates),
        needs="the leak whose hash is above to the keeper of the register"
        if trace.by_ledger
        else f"the files and the list whose hashes are above, and {_keys(trace, candidates)} "
        "from its keeper",
        command=_text(_command(trace, exhibits, candidates)),
        found=_section("The whole leak", leak, "found") if exhibits.pairs else "",
    )


def _with_fit_names(
    trace: Trace, exhibits: Exhibits, candidates: Candidates
) -> tuple[Trace, Exhibits]:
    """Give each file its bare name, or a word in capitals where that name cannot be shown."""
    files = (exhibits.leak, *exhibits.originals)
    # The folders above a copy are often named for recipients.
    bare = [re.split(r"[/\\]", file.name or "")[-1] for file in files]
    matched = (match.recipient for match in trace.matches)
    unfit = revealing(set(filter(None, bare)), candidates.names, matched)
    shown = []
    for number, (file, name) in enumerate(zip(files, bare, strict=True)):
        stand_in = f"ORIGINAL-{number}" if number else "LEAK"
        is_fit = name and name not in unfit and not _UNPRINTABLE.search(name)
        # A copy usually has its original's name, and the command must tell them apart.
        distinct = f"{stand_in}/{name}" if name in bare[:number] else name
        shown.append(file._replace(name=distinct if is_fit else stand_in))
    leak, *originals = shown
    renamed = dict(zip(exhibits.originals, originals, strict=True))
    names = {old.name: new.name for old, new in renamed.items() if old.name}
    matches = (
        replace(one, original_name=names.get(one.original_name or ""), also_in=())
        for one in trace.matches
    )
    pairs = [pair._replace(original=renamed[pair.original]) for pair in exhibits.pairs]
    return (
        replace(trace, matches=tuple(matches), original_name=names.get(trace.original_name or "")),
        exhibits._replace(leak=leak, originals=originals, pairs=pairs),
    )


def _keys(trace: Trace, candidates: Candidates) -> str:
    names = set(filter(None, [trace.key_name, *(one.key_name for one in trace.matches)]))
    if not names or revealing(names, candidates.names, (one.recipient for one in trace.matches)):
        return "the key"
    keys = " and ".join(f"the key named “{_text(name)}”" for name in sorted(names))
    return keys + ", one for each run," * (len(names) > 1)


def _matches(trace: Trace) -> str:
    if not trace.matches:
        return ""
    rows = "\n".join(
        f"<tr><td><bdi>{_text(match.recipient)}</bdi></td>"
        f"<td><bdi>{_text(match.original_name or '–')}</bdi>"
        f"{f', page {match.original_page}' if match.original_page else ''}</td>"
        f'<td class="brief">{match.page}</td>'
        f'<td class="brief">{match.score:.1f}</td>'
        f'<td class="brief">{odds_of(match.chance)}</td></tr>'
        for match in trace.matches
    )
    return (
        "<table>\n<thead><tr><th>Recipient</th><th>Original</th><th>Page</th><th>Score</th>"
        f"<th>Chance of a false match</th></tr></thead>\n{rows}\n</table>\n"
        '<p class="note">Someone whose copy is not in the picture scores about 0, give or take 1. '
        "The chance is that of anyone innocent in the whole list scoring as high by accident.</p>"
    )


def _pairs(exhibits: Exhibits) -> str:
    sections = []
    for pair in exhibits.pairs:
        leak = "The leak" if exhibits.pages == 1 else f"Page {pair.page} of the leak"
        figures = _figure(pair.lined_up, f"{leak}, lined up. Any part that it lacks is grey.")
        figures += _figure(pair.shown_part, "As much of the original as the leak shows.")
        original = f"<bdi>{_text(pair.original.name or '')}</bdi>"
        original += f", page {pair.original_page}" if pair.original_page else ""
        sections.append(_section(f"{leak} beside the original, {original}", figures))
    return "\n".join(sections)


def _as_found(exhibits: Exhibits) -> str:
    if not exhibits.preview:
        return "<p>The document holds no picture that could carry a mark.</p>"
    what = "The leak" if exhibits.pages == 1 else "The leak's first page or frame"
    what = what if exhibits.leak.size else "The leak's first picture"
    return _figure(exhibits.preview, f"{what}, as it was found.")


def _section(heading: str, figures: str, kind: str = "") -> str:
    classes = f"pictures {kind}".strip()
    return f'<section>\n<h2>{heading}</h2>\n<div class="{classes}">{figures}</div>\n</section>'


def _figure(jpeg: bytes, caption: str) -> str:
    source = f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}"
    return (
        f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'
    )


def _files(trace: Trace, exhibits: Exhibits, candidates: Candidates) -> str:
    def hashed(words: str, data: bytes) -> str:
        return f"{words}<br>SHA-256 <code>{hashlib.sha256(data).hexdigest()}</code>"

    def described(file: ExaminedFile, remark: str = "") -> str:
        size = "{} × {} pixels".format(*file.size) if file.size else "a document"
        size += f", {len(file.data):,} bytes"
        return hashed(f"<bdi>{_text(file.name or '')}</bdi>, {size}{remark}", file.data)

    rows = [("Leak", described(exhibits.leak, ", cut short" * trace.cut_short))]
    rows += [
        (
            "Somebody's copy, given as the original" if file.is_marked else "Original",
            described(file),
        )
        for file in exhibits.originals
    ]
    if not exhibits.originals:
        absent = "was given" if trace.same_picture is None else "fits the leak"
        rows.append(("Original", f"None {absent}."))
    names = candidates.entries
    lines = "".join(" ".join(filter(None, name.splitlines())) + "\n" for name in names)
    count = f"{len(names):,} name{'s' * (len(names) != 1)}"
    rows.append(("Register", count) if trace.by_ledger else ("List", hashed(count, lines.encode())))
    return "\n".join(f'<tr><th scope="row">{k}</th><td>{v}</td></tr>' for k, v in rows)


def _column(trace: Trace, candidates: Candidates) -> str | None:
    """Where every cell was tried, the command line needs the column in which the name stands."""
    named = (trimmed(one.recipient) for one in (*trace.matches, *trace.leads))
    columns = (candidates.cells.get(name) for name in (*named, *candidates.cells))
    return candidates.column or next(filter(None, columns), None)


def _command(trace: Trace, exhibits: Exhibits, candidates: Candidates) -> str:
    def path(file: ExaminedFile) -> str:
        return re.sub("^-", "./-", file.name or "")

    words = ["spreadmark", "trace", path(exhibits.leak)]
    if trace.by_ledger:
        return shlex.join(words)
    words += ["--recipients", "LIST"]
    if column := _column(trace, candidates):
        words += ["--column", " ".join(column.split())]
    if candidates.header is not None:
        words += ["--header", str(candidates.header)]
    words += ["--key-file", "KEY"]
    originals = [path(file) for file in exhibits.originals]
    for original in originals or ([] if trace.same_picture is None else ["FOLDER"]):
        words += ["--original", original]
    return shlex.join(words)


def _text(words: str) -> str:
    """Return people's text as HTML that shows it, and does nothing else."""
    on_one_line = re.sub(r"[\t\n\r]+", " ", words)
    return html.escape(_UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], on_one_line))
