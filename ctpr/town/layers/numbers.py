"""Numbers as spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from ctpr.errors import InputError
from ctpr.town.layers.cells import COMPUTE_IT, UNCOMPUTED, StoredNumber

_MINUTES = re.compile(
    r"([NSEWO-]?)\s*(\d{1,3})(?:\s*[°ºd:]\s*|\s+)(\d{1,2}(?:[.,]\d+)?)(?!\d)[\s:'\u2032\u2019m]*"
    r"(\d{1,2}(?:[.,]\d+)?)?[\s'\"\u2032\u2033\u201ds]*([NSEWO]?)"
)


def coordinate(cell: str, what: str) -> float:
    refuse_minutes(cell)
    return _number(_ungrouped(cell).removesuffix("°").replace(",", "."), cell, what)


def has_decimal_comma(cells: Iterable[str], otherwise: bool | None) -> bool | None:
    """A mark that is not followed by three digits is a decimal mark. None if the cells contradict each other."""
    texts = (cell for cell in cells if not isinstance(cell, StoredNumber))
    marks = {mark for text in texts for mark in re.findall(r"\d([.,])(?!\d{3}\b)\d+$", text)}
    return otherwise if not marks else "," in marks if len(marks) == 1 else None


def amount(cell: str, what: str, decimal_comma: bool | None) -> float:
    if cell == UNCOMPUTED:
        raise InputError(COMPUTE_IT)
    if isinstance(cell, StoredNumber):
        decimal_comma = False
    if decimal_comma is None and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
        raise InputError(f"{what} {cell} may have a decimal mark or one between thousands; add a 0, or drop the mark")
    digits, thousands = _ungrouped(cell), "." if decimal_comma else ","
    if re.fullmatch(rf"[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([^\d{thousands}]\d*)?", digits):
        digits = digits.replace(thousands, "")
    if not 0 <= (value := _number(digits.replace(",", "."), cell, what)) <= 1e9:
        raise InputError(f"{what} must be from 0 to 1,000,000,000, not {cell:.40}")
    return value


def refuse_minutes(text: str) -> None:
    if match := _MINUTES.fullmatch(text.strip()):
        degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups()[1:4])
        sign = "-" if {match[1], match[5]} & {"-", "S", "W"} else ""
        decimal = degrees + minutes / 60 + seconds / 3600
        raise InputError(f"{text.strip()} is in degrees and minutes; write decimal degrees, here {sign}{decimal:.6f}")


def _ungrouped(cell: str) -> str:
    return re.sub(r"(?<=\d)[\s'\u2019](?=\d{3}\b)", "", unicodedata.normalize("NFKC", cell))


def _number(digits: str, cell: str, what: str) -> float:
    try:
        value = float(digits.replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{what} must be a number, not {cell!r:.40}" if cell else f"the cell for {what} is empty")
    return value
