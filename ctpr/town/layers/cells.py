"""The cells of every format as text, with what the text alone would not tell."""

from datetime import datetime

UNCOMPUTED = "(a formula without a stored value)"
COMPUTE_IT = "a formula has no stored value; open the workbook in a spreadsheet program, and save it again"


class StoredNumber(str):
    """A cell that the file holds as a number, so its point is a decimal mark whatever the other cells use."""


def cell_text(value: object) -> str:
    if isinstance(value, float):
        return StoredNumber(f"{value:.15g}")
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None or isinstance(value, bytes) else str(value).strip()
