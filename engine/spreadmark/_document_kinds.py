"""The kinds of document, by their extensions and media types."""

_OFFICE = "application/vnd.openxmlformats-officedocument."
_MACROS = "application/vnd.ms-{}.macroEnabled.12"
_OPEN = "application/vnd.oasis.opendocument."

MEDIA_TYPES = {
    "pdf": "application/pdf",
    "pptx": _OFFICE + "presentationml.presentation",
    "potx": _OFFICE + "presentationml.template",
    "ppsx": _OFFICE + "presentationml.slideshow",
    "pptm": _MACROS.format("powerpoint.presentation"),
    "potm": _MACROS.format("powerpoint.template"),
    "ppsm": _MACROS.format("powerpoint.slideshow"),
    "docx": _OFFICE + "wordprocessingml.document",
    "dotx": _OFFICE + "wordprocessingml.template",
    "docm": _MACROS.format("word.document"),
    "dotm": _MACROS.format("word.template"),
    "xlsx": _OFFICE + "spreadsheetml.sheet",
    "xltx": _OFFICE + "spreadsheetml.template",
    "xlsm": _MACROS.format("excel.sheet"),
    "xltm": _MACROS.format("excel.template"),
    "odt": _OPEN + "text",
    "ott": _OPEN + "text-template",
    "odp": _OPEN + "presentation",
    "otp": _OPEN + "presentation-template",
    "ods": _OPEN + "spreadsheet",
    "ots": _OPEN + "spreadsheet-template",
    "odg": _OPEN + "graphics",
    "otg": _OPEN + "graphics-template",
    "epub": "application/epub+zip",
    "cbz": "application/vnd.comicbook+zip",
}
EXTENSIONS = frozenset(MEDIA_TYPES)
"""Without their dots."""
