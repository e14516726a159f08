"""Mark PDFs, decks and text documents: what traces, what stays the same, and what it costs.

    .venv/bin/python -m benchmarks.documents FOLDER --keep WORK

The documents are made from the photos of FOLDER, and `--keep` saves making them again. It needs
Chromium, LibreOffice, Ghostscript, pdflatex, Poppler and qpdf. A tiny run leaves out what needs
LibreOffice or pdflatex.
"""

import multiprocessing
import subprocess
import sys
import tempfile
import zipfile
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pikepdf
from PIL import Image
from scipy.ndimage import binary_dilation

from benchmarks import harness, photos
from benchmarks.document_corpus import album, converted, corpus, distilled, run
from spreadmark import photo
from spreadmark._caching import cached_property

NAMES = [f"person{number}@example.com" for number in range(500)]
GUILTY = NAMES[417]
STRENGTHS = ("robust", "invisible")
MOST_SIZE, MOST_SLOWDOWN = 1.5, 1.3
PAGE_COUNTS = harness.sized((4, 16, 64), (1, 2))
CAMERA_DEGREES = 20
PICTURE_FOLDERS = ("ppt/media/", "word/media/", "Pictures/")


class File:
    """A document, and what other programs make of it in the folder `work`."""

    def __init__(self, path, work):
        self.path, self.work = path, work

    @cached_property
    def pdf(self):
        return self.path if self.path.suffix == ".pdf" else converted(self.path, "pdf", self.work)

    def rendered(self, name, *options):
        """Return the file of each page, at 110 dpi."""
        stem = f"{self.path.stem}-{name}"
        run("pdftoppm", "-r", "110", *options, self.pdf, self.work / stem)
        return sorted(self.work.glob(f"{stem}-*"))

    def pixels(self):
        return [np.asarray(Image.open(path)) for path in self.rendered("exact")]

    def text(self):
        return run("pdftotext", "-bbox", self.pdf, "-").partition(b"<body>")[2]

    def pictures(self):
        """Return each picture's file, with its page if the way of pulling it out tells that."""
        if self.path.suffix != ".pdf":
            with zipfile.ZipFile(self.path) as package:
                names = [name for name in package.namelist() if name.startswith(PICTURE_FOLDERS)]
                return [(package.read(name), None) for name in names]
        stem = f"{self.path.stem}-pulled"
        run("pdfimages", "-all", "-p", self.path, self.work / stem)
        paths = sorted(self.work.glob(f"{stem}-*"))
        return [(path.read_bytes(), int(path.stem.split("-")[-2])) for path in paths]

    def painted(self, level):
        """Return its PDF with every picture in one flat grey."""
        path = self.work / f"{self.path.stem}-painted{level}.pdf"
        with pikepdf.open(self.pdf) as pdf:
            for stream in pdf.objects:
                if isinstance(stream, pikepdf.Stream) and stream.get("/Subtype") == "/Image":
                    stream.write(bytes([level]) * (stream.Width * stream.Height))
                    stream.ColorSpace, stream.BitsPerComponent = pikepdf.Name.DeviceGray, 8
            pdf.save(path)
        return File(path, self.work)


class Case:
    """A document and one recipient's copy of it."""

    def __init__(self, folder, entry, strength, seed, work):
        self.original, self.page_count = File(folder / entry["name"], work), len(entry["pages"])
        self.pages = [number for number, shown in enumerate(entry["pages"], 1) if shown]
        self.key = f"{seed} {entry['name']}"
        self.mark = partial(photo.embed, key=self.key, recipient=GUILTY, strength=strength)
        self.copy = File(work / f"copy{self.original.path.suffix}", work)
        self.copy.path.write_bytes(self.mark(self.original.path).data)


# Each of these returns a case's leaks, with the pages that a match may name.
def screenshots(case):
    pages = case.copy.rendered("screenshot", "-jpeg", "-jpegopt", "quality=80")
    return [(pages[number - 1].read_bytes(), [number]) for number in case.pages]


def camera_shots(case):
    return [
        (photo.attack(page, camera=CAMERA_DEGREES, seed=seed).data, numbers)
        for seed, (page, numbers) in enumerate(screenshots(case))
    ]


def pulled_out(case):
    return [(file, [page] if page else case.pages) for file, page in case.copy.pictures()]


def whole(case):
    return [(case.copy.path.read_bytes(), case.pages)]


def printed_again(case):
    path = distilled(case.copy.pdf, case.copy.work / "ebook.pdf", "-dPDFSETTINGS=/ebook")
    return [(path.read_bytes(), case.pages)]


def looks_the_same(case):
    before, after = case.original.pixels(), case.copy.pixels()
    black, white = (case.original.painted(level).pixels() for level in (0, 255))
    return len(before) == len(after) == case.page_count and all(
        one.shape == other.shape and not (one != other)[~binary_dilation(dark != light)].any()
        for one, other, dark, light in zip(before, after, black, white, strict=True)
    )


def reads_the_same(case):
    return case.original.text() == case.copy.text()


def passes_qpdf(case):
    if case.copy.path.suffix != ".pdf":
        return None
    checked = subprocess.run(["qpdf", "--check", case.copy.path], capture_output=True, check=False)
    return checked.returncode == 0


def opens(case):
    extension = "odg" if case.copy.path.suffix == ".pdf" else "pdf"
    return converted(case.copy.path, extension, case.copy.work).exists()


def stays_small(case):
    return case.copy.path.stat().st_size < MOST_SIZE * case.original.path.stat().st_size


LEAKS = {
    "page": ("A page at 110 dpi, JPEG 80", screenshots, 95),
    "pictures": ("A picture pulled out", pulled_out, 100),
    "file": ("The whole file", whole, 100),
    "ebook": ("Printed again through /ebook", printed_again, 90),
    "camera": ("A camera shot of a page", camera_shots, None),
}
CHECKS = {
    "render": ("Identical outside the pictures", looks_the_same),
    "text": ("Identical text", reads_the_same),
    "qpdf": ("Passes qpdf --check", passes_qpdf),
    "office": ("LibreOffice opens it", opens),
    "growth": ("Grows by less than half", stays_small),
}
ROWS = (*LEAKS, *CHECKS, "time", "memory")
ORIGINALS = {"with": "with the original", "without": "without the original"}


def needs_office(case, row):
    is_pdf = case.copy.path.suffix == ".pdf"
    return row == "office" or not (is_pdf or row in ("pictures", "file", "growth"))


def outcomes(case, options):
    """Yield a row's title, its target, which leak this is, and whether it passed."""
    rows = [row for row in options.rows if not (harness.TINY and needs_office(case, row))]
    for title, leaks, target in (LEAKS[row] for row in rows if row in LEAKS):
        for number, (leak, pages) in enumerate(leaks(case), 1):
            is_document = leaks in (whole, printed_again)
            for given in options.original:
                original = case.original.path if given == "with" else None
                matches = photo.trace(leak, NAMES, key=case.key, original=original).matches
                right = [match for match in matches if match.recipient == GUILTY]
                which = f"leak {number} of {leaks.__name__}, {ORIGINALS[given]}"
                yield f"{title}, {ORIGINALS[given]}", target, which, bool(right)
                yield "Nobody innocent is matched", 100, which, len(right) == len(matches)
                if right and (is_document or original):
                    yield "The page is right", 100, which, all(m.page in pages for m in right)
    for title, check in (CHECKS[row] for row in rows if row in CHECKS):
        if (passed := check(case)) is not None:
            yield title, 100, "the copy", passed


def timed(case, runs):
    pictures = [file for file, _ in case.original.pictures()]
    works = {
        "document": partial(case.mark, case.original.path),
        "singly": lambda: [case.mark(file) for file in pictures],
    }
    return harness.medians(works, runs=runs)


def strength_rows(folder, index, strength, options):
    results, seconds = {}, Counter()
    for entry in index:
        with tempfile.TemporaryDirectory() as work:
            case = Case(folder, entry, strength, options.seed, Path(work))
            for title, target, which, passed in outcomes(case, options):
                results.setdefault((title, target), []).append(passed)
                if not passed:
                    print(f"{entry['name']}, {strength}, {which}. Not so: {title}", flush=True)
            if "time" in options.rows:
                seconds.update(timed(case, options.runs))
    for (title, target), passed in results.items():
        yield harness.share_row(f"{title} ({strength})", sum(passed), len(passed), at_least=target)
    if seconds:
        yield harness.Row(
            f"Marking {len(index)} documents ({strength})",
            seconds["document"],
            yardstick="their pictures singly",
            baseline=seconds["singly"],
            at_most=MOST_SLOWDOWN,
        )


def working_memory(path):
    """Return the MB that marking a document takes, apart from its bytes and its copy's."""
    mark, copies = partial(photo.embed, key="memory", recipient=GUILTY), []
    mark(Image.effect_noise((256, 256), 30))  # loads the kernels
    added = harness.added_memory(lambda: copies.append(mark(path).data))
    return added - (path.stat().st_size + len(copies[0])) / 1e6


def memory_rows(sources, folder):
    paths = [album(sources, folder, count) for count in PAGE_COUNTS]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        fewest, *others = pool.map(working_memory, paths, chunksize=1)
    for count, megabytes in zip(PAGE_COUNTS[1:], others, strict=True):
        yield harness.Row(
            f"Memory to mark {count} pages",
            megabytes,
            "MB",
            yardstick=f"{PAGE_COUNTS[0]} pages",
            baseline=fewest,
            at_most=harness.MOST_GROWTH,
        )


def measure(sources, folder, options):
    if set(options.rows) != {"memory"}:
        index = corpus(sources, folder, options.seed, options.limit)
        index = [entry for entry in index if options.named in entry["name"]]
        for strength in options.strength:
            yield from strength_rows(folder, index, strength, options)
    if "memory" in options.rows:
        yield from memory_rows(sources, folder)


def main():
    parser = photos.parser(__doc__.partition("\n")[0], "images/clic")
    parser.add_argument("--keep", type=Path, help="a folder for these photos' and seed's documents")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument(
        "--strength", nargs="+", choices=STRENGTHS, default=harness.sized(STRENGTHS, STRENGTHS[:1])
    )
    parser.add_argument(
        "--original", nargs="+", choices=ORIGINALS, default=harness.sized(ORIGINALS, ["with"])
    )
    parser.add_argument("--limit", type=int, help="take only the first N documents")
    parser.add_argument("--named", default="", help="take only those with this in their name")
    parser.add_argument("--runs", type=int, default=3, help="how often to time each document")
    options = parser.parse_args()
    if not (sources := sorted(options.folder.glob("*.png"))):
        parser.error(f"There are no PNG files in {options.folder}.")
    with tempfile.TemporaryDirectory() as scratch:
        return harness.report(measure(sources, options.keep or Path(scratch), options))


if __name__ == "__main__":
    sys.exit(main())
