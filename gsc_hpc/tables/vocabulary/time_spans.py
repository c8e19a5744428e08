"""The stretch of time that a period's name stands for: `2027`, `Q3 FY27`, `Jan-27` or `2027-04-01`."""

import calendar
import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from gsc_hpc.tables.vocabulary.words import words

YEAR = 365.25
DAYS_IN = {"year": YEAR, "quarter": YEAR / 4, "month": YEAR / 12, "week": 7.0, "day": 1.0, "hour": 1 / 24}
_PARTS = {"q": 4, "qtr": 4, "quarter": 4, "h": 2, "half": 2, "m": 12, "month": 12}  # how many make a year
_PARTS |= {"w": 52, "week": 52, "cw": 52, "kw": 52}
_MONTHS = (  # in English, German, French, Spanish and Italian; the first three letters or more will do
    "january januar janvier enero gennaio",
    "february februar fevrier febrero febbraio",
    "march marz mrz mars marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_SEASONS = {"winter": 0, "spring": 1, "summer": 2, "autumn": 3, "fall": 3}
_FILLER = ("fy", "cy", "y", "year", "st", "nd", "rd", "th", "of")
_TIME_OF_DAY = re.compile(r"[ T]\d\d?:\d\d.*")


class Span(NamedTuple):
    start: float  # in days, from any origin that its fellows share
    days: float  # 0 for a date, which lasts until the next
    is_cyclic: bool = False  # it names no year, so January may follow December


def readings(names: Sequence[str], heading: str = "") -> list[list[Span]]:
    """The ways in which all the names can be read: 01/04/2027 has two, and a name such as `near` none.

    The heading says what bare numbers count, as `Month` does.
    """
    counted = next((word for word in words(heading) if word in DAYS_IN), "")
    found = []
    for is_day_first in (True, False):
        spans = [span for name in names if (span := _span(name, is_day_first, counted))]
        if len(spans) == len(names) and spans not in found:
            found.append(spans)
    return found


def _span(name: str, is_day_first: bool, counted: str) -> Span | None:
    text = unicodedata.normalize("NFKD", _TIME_OF_DAY.sub("", name[:60]))
    ends = re.split(r"\s+(?:-|–|to)\s+|(?<=[a-z]{3})[-–](?=[A-Za-z]{3})", text)
    if len(ends) == 2 and (first := _span(ends[0], is_day_first, counted)):
        last = _span(ends[1], is_day_first, counted)
        if last and last.is_cyclic == first.is_cyclic and last.days == first.days:
            days = last.start + (last.days or 1) - first.start
            return first._replace(days=days % YEAR or YEAR if first.is_cyclic else days)
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    numbers = re.findall(r"\d+", text)
    said = [word for part in re.findall(r"[^\W\d_]+", text) for word in words(part.casefold())]
    marks = [word for word in said if word not in _FILLER]
    if len(marks) > 1 or any(len(number) > 8 for number in numbers):
        return None
    if marks:
        return _named(marks[0], numbers, text)
    if len(numbers) == 1 and len(numbers[0]) < 4 and (said or counted):  # Year 2, FY27, or 3 under Month
        days = YEAR if said else DAYS_IN[counted]
        return Span(
            int(numbers[0]) * days, days, is_cyclic=not said and counted in ("quarter", "month", "week")
        )
    return _numeric(numbers, is_day_first, bool(said))


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) < 3 else 0)


def _part_of_year(year: str | None, index: int, count: int) -> Span:
    return Span((_year(year) * YEAR if year else 0) + index * YEAR / count, YEAR / count, year is None)


def _day(year: int, month: int, day: int) -> Span | None:
    if not (1 <= year <= 9999 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]):
        return None
    return Span(year * YEAR + (date(year, month, day) - date(year, 1, 1)).days, 0)


def _named(mark: str, numbers: list[str], text: str) -> Span | None:
    if mark in _PARTS and 1 <= len(numbers) <= 2:
        beside = re.search(r"(?i)(?<![a-z])(?!fy|cy|y)[a-z]+[ _.-]?(\d\d?)(?!\d)", text)
        is_before = re.match(r"(?i)[1-4](st|nd|rd|th)? ?[qh]", text)  # 1Q27
        own = numbers[0] if is_before or not beside else beside[1]
        numbers.remove(own)
        return _part_of_year(numbers[0] if numbers else None, int(own) - 1, _PARTS[mark])
    if mark == "day" and len(numbers) == 1:
        return Span(int(numbers[0]), 1)
    if mark in _SEASONS and len(numbers) < 2:  # a winter's year is either of two, so it is not used
        return Span(_SEASONS[mark] * YEAR / 4, 0, True) if not numbers else None
    month = next((n for n, names in enumerate(_MONTHS) if f" {mark}" in f" {names}"), None)
    if month is None or len(mark) < 3 or len(numbers) > 2:
        return None
    if len(numbers) < 2:
        return _part_of_year(numbers[0] if numbers else None, month, 12)
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _day(_year(year), month + 1, int(day))


def _numeric(numbers: list[str], is_day_first: bool, is_years: bool) -> Span | None:
    if len(numbers) == 1 and (packed := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)?", numbers[0])):
        numbers = [part for part in packed.groups() if part]
    lengths = [len(number) for number in numbers]
    if lengths == [4]:
        return _part_of_year(numbers[0], 0, 1)
    if len(numbers) == 3:
        first, second, third = map(int, numbers)
        if lengths[0] == 4:
            return _day(first, second, third)
        return _day(_year(numbers[2]), *((second, first) if is_day_first else (first, second)))
    if len(numbers) != 2 or not (4 in lengths or is_years):
        return None
    year, other = numbers if lengths[0] == 4 or is_years else numbers[::-1]
    is_years |= not is_day_first and lengths[0] == 4 and _year(other) == _year(year) + 1  # 2011-12
    if len(other) < 4 and 1 <= int(other) <= 12 and not is_years:
        return _part_of_year(year, int(other) - 1, 12)
    # 2027/28 is one financial year, and 2028-2032 is five years.
    years = _year(other) - _year(year)
    is_financial = years == 1 and len(other) < 4
    return Span(_year(year) * YEAR, YEAR * (1 if is_financial else years + 1)) if years >= 0 else None
