"""PDF, through pikepdf. A copy is the same file, written anew with other pictures in it."""

from spreadmark._documents.base import Document
from spreadmark._documents.limits import Budget
from spreadmark._documents.pdf.document import PdfDocument
from spreadmark._documents.pdf.files import naming_damage


def opened(data: bytes, budget: Budget) -> Document:
    with naming_damage():
        return PdfDocument(data, budget)
