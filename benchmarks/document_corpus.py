"""Make documents with text and photos, through the programs that people make theirs with."""

import json
import random
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import docx
import pptx
from PIL import Image, ImageOps
from pptx.util import Inches, Pt

from benchmarks import harness

PAPER_WIDTH, SLIDE_WIDTH = 8.5, 40 / 3
LONG_SIDES = (900, 1200, 1600, 2048)
# The number of photos on each page.
LAYOUTS = harness.sized(([1], [2], [1, 1], [0, 1], [2, 1], [1, 0, 2], [1, 1, 1]), ([1],))
TITLES = ("Fact sheet", "About the production", "Notes on the locations", "Release dates")
CLAUSES = (
    ("The second unit", "Our photographer", "A crew of 42", "The director", "The local office"),
    ("spent three weeks on", "went back twice for", "has approved", "will present", "prepared"),
    ("the opening scenes", "the stills shown here", "a short interview", "the spring campaign"),
    ("before the first snow.", "in Lisbon and Porto.", "for the press.", "ahead of the premiere."),
)


class Page(NamedTuple):
    title: str
    paragraphs: list[str]
    photos: list[Path]


def run(*command, cwd=None):
    """Return what a program prints."""
    return subprocess.run(command, cwd=cwd, check=True, capture_output=True, timeout=300).stdout


def converted(path, extension, work):
    """Return the file that LibreOffice converts a document to, in `work`."""
    profile = f"-env:UserInstallation={(work / 'office').as_uri()}"
    run("soffice", profile, "--headless", "--convert-to", extension, "--outdir", work, path)
    return work / f"{path.stem}.{extension}"


def distilled(path, output, *options):
    """Write a PDF again through Ghostscript."""
    run("gs", "-q", "-sDEVICE=pdfwrite", *options, "-o", output, path)
    return output


def chromium(pages, work, style=""):
    sections = "".join(
        f"<section><h1>{title}</h1><p>{first}</p>"
        + "".join(f'<img src="{path.name}">' for path in photos)
        + "".join(f"<p>{paragraph}</p>" for paragraph in rest)
        + "</section>"
        for title, (first, *rest), photos in pages
    )
    (work / "made.html").write_text(
        "<!doctype html><title>Press kit</title><style>@page {size: letter; margin: 1in}"
        "body {font: 11pt sans-serif; margin: 0} section + section {break-before: page}"
        f"img {{width: {PAPER_WIDTH / 3}in; margin-right: 0.2in; {style}}}</style>{sections}"
    )
    run(
        *("chromium", "--headless", "--no-sandbox", "--disable-gpu", "--no-first-run"),
        *("--disable-background-networking", "--disable-component-update"),
        *("--no-pdf-header-footer", f"--user-data-dir={work / 'browser'}"),
        *(f"--print-to-pdf={work / 'made.pdf'}", (work / "made.html").as_uri()),
    )
    return work / "made.pdf"


def latex(pages, work, trim=0.0):
    def graphic(path):
        # Without a stated resolution a pixel is a point. The order is left, bottom, right, top.
        edges = " ".join(f"{trim * side:.0f}" for side in 2 * Image.open(path).size)
        options = f",clip,trim={edges}" if trim else ""
        return rf"\includegraphics[width={PAPER_WIDTH / 3:.3f}in{options}]{{{path.name}}}"

    body = "\n\\newpage\n".join(
        "\n\n".join([rf"\section{{{title}}}", first, r"\quad ".join(map(graphic, photos)), *rest])
        for title, (first, *rest), photos in pages
    )
    (work / "made.tex").write_text(
        r"\documentclass[11pt]{article}\usepackage{graphicx}\usepackage[margin=1in]{geometry}"
        rf"\parindent=0pt\parskip=8pt\begin{{document}}{body}\end{{document}}"
    )
    run("pdflatex", "-interaction=batchmode", "-halt-on-error", "made.tex", cwd=work)
    return work / "made.pdf"


def word(pages, work):
    document = docx.Document()
    for number, (title, (first, *rest), photos) in enumerate(pages):
        document.add_heading(title).paragraph_format.page_break_before = number > 0
        document.add_paragraph(first)
        row = document.add_paragraph().add_run()
        for path in photos:
            row.add_picture(str(path), width=Inches(PAPER_WIDTH / 3))
            row.add_text(" ")
        for paragraph in rest:
            document.add_paragraph(paragraph)
    document.save(work / "made.docx")
    return work / "made.docx"


def slides(pages, work, crop=0.0):
    deck = pptx.Presentation()
    deck.slide_width, deck.slide_height = Inches(SLIDE_WIDTH), Inches(7.5)
    width = Inches(SLIDE_WIDTH / 3)
    for title, paragraphs, photos in pages:
        shapes = deck.slides.add_slide(deck.slide_layouts[6]).shapes
        for text, top, points in ((title, 0.4, 28), (paragraphs[0], 1.6, 14)):
            frame = shapes.add_textbox(*map(Inches, (0.3, top, 3.4, 1))).text_frame
            frame.text, frame.word_wrap = text, True
            frame.paragraphs[0].runs[0].font.size = Pt(points)
        for number, path in enumerate(photos):
            picture = shapes.add_picture(str(path), Inches(4 + 4.6 * number), Inches(0.4), width)
            picture.crop_left = picture.crop_right = picture.crop_top = picture.crop_bottom = crop
    deck.save(work / "made.pptx")
    return work / "made.pptx"


def office(make, extension):
    return lambda pages, work: converted(make(pages, work), extension, work)


def ghostscript(*options):
    return lambda pages, work: distilled(latex(pages, work), work / "distilled.pdf", *options)


COVER, ROUNDED = "aspect-ratio: 1; object-fit: cover;", "border-radius: 18px;"
LOSSLESS = ("-dAutoFilterColorImages=false", "-dColorImageFilter=/FlateEncode")
# Each document's name, maker, and format of photos. The first few already differ in kind.
RECIPES = (
    ("latex-jpeg", latex, "jpg"),
    ("pptx-jpeg", slides, "jpg"),
    ("chromium-jpeg", chromium, "jpg"),
    ("writer-jpeg", office(word, "pdf"), "jpg"),
    ("ghostscript-cmyk", ghostscript("-sColorConversionStrategy=CMYK"), "jpg"),
    ("docx-jpeg", word, "jpg"),
    ("odp-jpeg", office(slides, "odp"), "jpg"),
    ("impress-jpeg", office(slides, "pdf"), "jpg"),
    ("chromium-cover", partial(chromium, style=COVER), "jpg"),
    ("latex-trimmed", partial(latex, trim=0.15), "jpg"),
    ("pptx-cropped", partial(slides, crop=0.15), "jpg"),
    ("ghostscript-lossless", ghostscript(*LOSSLESS), "png"),
    ("chromium-rounded", partial(chromium, style=ROUNDED), "jpg"),
    ("latex-png", latex, "png"),
    ("writer-png", office(word, "pdf"), "png"),
    ("impress-cropped", office(partial(slides, crop=0.1), "pdf"), "jpg"),
    ("chromium-png", chromium, "png"),
    ("ghostscript-printer", ghostscript("-dPDFSETTINGS=/printer"), "png"),
    ("pptx-png", slides, "png"),
    ("docx-png", word, "png"),
    ("odp-png", office(slides, "odp"), "png"),
    ("chromium-cover-rounded", partial(chromium, style=COVER + ROUNDED), "jpg"),
    ("chromium-banner", partial(chromium, style="aspect-ratio: 16/9; object-fit: cover"), "jpg"),
    ("latex-jpeg-2", latex, "jpg"),
)
if harness.TINY:  # which needs neither LibreOffice nor pdflatex
    RECIPES = [recipe for recipe in RECIPES if recipe[0] in ("pptx-jpeg", "chromium-jpeg")]


def page_of(photos, rng):
    def paragraph():
        return " ".join(" ".join(map(rng.choice, CLAUSES)) for _ in range(rng.randint(4, 6)))

    return Page(rng.choice(TITLES), [paragraph() for _ in range(3)], photos)


def resized(source, path, side):
    image = Image.open(source).convert("RGB")
    image.thumbnail((side, side), Image.Resampling.LANCZOS)
    image.save(path, quality=90)
    return path


def corpus(sources, folder, seed, limit=None):
    """Make the documents that `folder` lacks. Return, and keep in index.json, what each shows.

    An entry has the file's `name`, and under `pages` the names of the photos on each page.
    """
    folder.mkdir(parents=True, exist_ok=True)
    sources, index = random.Random(seed).sample(sources, len(sources)), []
    taken = 0
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        for name, make, extension in RECIPES[:limit]:
            rng, shown = random.Random(f"{seed} {name}"), []
            for count in rng.choice(LAYOUTS):
                shown.append([sources[(taken + n) % len(sources)] for n in range(count)])
                taken += count
            if not (path := next(folder.glob(f"{name}.*"), None)):
                side, pages = rng.choice(LONG_SIDES), []
                for number, photos in enumerate(shown):
                    paths = [work / f"{number}-{n}.{extension}" for n in range(len(photos))]
                    pages.append(
                        page_of(list(map(partial(resized, side=side), photos, paths)), rng)
                    )
                made = make(pages, work)
                path = Path(shutil.move(made, folder / f"{name}{made.suffix}"))
            index.append({"name": path.name, "pages": [[p.name for p in row] for row in shown]})
    if limit is None:
        (folder / "index.json").write_text(json.dumps(index, indent=1))
    return index


def album(sources, folder, count):
    """Return a PDF of `count` pages, each with a photo of its own, all of one size."""
    if not (path := folder / f"album-{count}.pdf").exists():
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as scratch:
            rng, pages = random.Random(0), []
            for number in range(count):
                image = Image.open(sources[number % len(sources)]).convert("RGB")
                file = Path(scratch, f"{number}.jpg")
                ImageOps.fit(
                    image, harness.sized((1200, 800), (384, 256)), bleed=number / 1000
                ).save(file, quality=90)
                pages.append(page_of([file], rng))
            shutil.move(harness.sized(latex, chromium)(pages, Path(scratch)), path)
    return path
