"""Weights, lengths and speeds, in the forms of the OpenStreetMap wiki's page on units."""

import re

_NUMBER = r"(\d{1,9}(?:[.,]\d+)?)"
_FOOT, _INCH = 0.3048, 0.0254
_UNITS = {
    **{"": 1, "t": 1, "to": 1, "kg": 1e-3, "st": 0.90718, "lt": 1.01605, "cwt": 0.0508, "lbs": 4.536e-4},
    **{"lb": 4.536e-4, "tonnes": 1, "tons": 0.90718, "ton": 0.90718},
    **{"m": 1, "cm": 0.01, "mm": 1e-3, "'": _FOOT, "ft": _FOOT, "feet": _FOOT, '"': _INCH, "in": _INCH},
    **{"km/h": 1, "kmh": 1, "kph": 1, "mph": 1.609},
}
_PRIMES = str.maketrans("\u2032\u2019\u2033\u201d", "''\"\"")


def measure(text: str) -> float | None:
    """Tonnes, metres or km/h. None for a word such as `none` or `default`."""
    plain = re.sub(r"(?<=\d),(?=\d{3}\s*(lb|kg))", "", text.lower().translate(_PRIMES).replace("''", '"'))
    match = re.fullmatch(rf"""\s*{_NUMBER}\s*([a-z/]*|['"])\s*(?:{_NUMBER}\s*(?:"|in)?)?\s*""", plain)
    if not match or match[2] not in _UNITS or (match[3] and _UNITS[match[2]] != _FOOT):
        return None
    number, inches = (float((digits or "0").replace(",", ".")) for digits in (match[1], match[3]))
    return number * _UNITS[match[2]] + inches * _INCH


def leading_number(text: str) -> float | None:
    match = re.match(rf"\s*{_NUMBER}", text)
    return float(match[1].replace(",", ".")) if match else None
