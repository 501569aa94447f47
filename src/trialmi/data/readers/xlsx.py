"""What calamine does not tell about an xlsx sheet: its errors, its uncalculated formulas, and its size beforehand."""

import posixpath
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from trialmi.data.table import check_size

Place = tuple[int, int]  # row and column, from 0

UNCALCULATED = "#UNCALCULATED"

_CELL = rb"<(?:\w+:)?c\s"
_REFERENCE = re.compile(rb"""\br=["']([A-Z]+)(\d+)""")
_FILLED = re.compile(_CELL + rb"""[^>]*?\br=["']([A-Z]+)(\d+)[^>]*(?<!/)>""")
_ERROR = re.compile(_CELL + rb"""([^>]*\bt=["']e["'][^>]*)(?<!/)>.*?(?:v>(#[^<]*)<|</(?:\w+:)?c>)""", re.DOTALL)
_FORMULA = re.compile(_CELL + rb"([^>]*)>\s*<(?:\w+:)?f\b(.*?)</(?:\w+:)?c>", re.DOTALL)
_RESULT = re.compile(rb"<(?:\w+:)?(?:v(?:\s[^>]*)?(?<!/)>[^<]|is>)")
_TEXT_RESULT = re.compile(rb"""\bt=["']str["']""")


def unreadable_cells(path: Path, sheet: str) -> dict[Place, str]:
    """The cells that calamine would read as empty though they are not, each with a text to stand for it."""
    with zipfile.ZipFile(path) as archive:
        xml = archive.read(_member(archive, sheet))
    # calamine allocates the whole rectangle, so one stray cell far away could exhaust the memory.
    height, letters = 0, {b"A"}
    for cell in _FILLED.finditer(xml):
        letters.add(cell[1])
        height = max(height, int(cell[2]))
    check_size(path.name, height, max(map(_column_number, letters)))

    found = [
        (attributes, UNCALCULATED)
        for attributes, content in _FORMULA.findall(xml)
        if not _RESULT.search(content) and not _TEXT_RESULT.search(attributes)
    ]
    found += [(attributes, text.decode() or "#VALUE!") for attributes, text in _ERROR.findall(xml)]
    cells = {}
    for attributes, text in found:
        if not (reference := _REFERENCE.search(attributes)):
            raise ValueError(f"a cell of sheet '{sheet}' holds {text}")
        cells[int(reference[2]) - 1, _column_number(reference[1]) - 1] = text
    return cells


def _member(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    attributes = {element.get("name"): element.attrib for element in sheets}[sheet]
    link = next(value for key, value in attributes.items() if key.endswith("}id"))
    target = {element.get("Id"): element.attrib["Target"] for element in links}[link]
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
