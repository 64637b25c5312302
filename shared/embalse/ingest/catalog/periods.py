"""The day or month that a file is about, when only its name and its folder say so."""

import re
from datetime import date

from embalse.ingest.options import Options
from embalse.tabular.documents import Document
from embalse.tabular.errors import FileError, Question

FOLDERS_SEARCHED = 3

_YEAR = r"(199[5-9]|20\d\d|2100)"
_FULL_DATE = re.compile(rf"(?<!\d){_YEAR}[-_]?(\d\d)[-_]?(\d\d)(?!\d)")
MONTH_AND_DAY = re.compile(r"(?<!\d)(0[1-9]|1[0-2])([0-3]\d)(?!\d)")
_MONTH = re.compile(r"[a-z_](0[1-9]|1[0-2])(?!\d)", re.IGNORECASE)
_FOLDER = re.compile(rf"(?<!\d){_YEAR}(?:[-_ ]?(0[1-9]|1[0-2])(?:[-_]?\d\d)?)?(?![\da-zA-Z])")
_VERSION = re.compile(r"(?<![a-z])tx([rf]|[1-9]\d*)(?![a-z\d])", re.IGNORECASE)


def day_in_name(document: Document, options: Options) -> date:
    """From a name such as `dOFE0131.TXT`, or one with a whole date. Raises FileError."""
    name = document.place.name
    if full := _FULL_DATE.search(name):
        year, month, day = map(int, full.groups())
    elif short := MONTH_AND_DAY.search(name):
        month, day = map(int, short.groups())
        year = _year(document, options, month)
    else:
        raise FileError(
            "its day is not in it, nor in its name: keep the operator's name, which ends in "
            "the month and day (MMDD), or put the date in the name as YYYY-MM-DD"
        )
    try:
        return date(year, month, day)
    except ValueError:
        raise FileError(
            f"its name gives {year}-{month:02}-{day:02}, which is not a day: check the name, "
            "and the year in the folder or --year"
        ) from None


def month_in_name(document: Document, options: Options) -> str:
    """From a name such as `afac10.txf`. Raises FileError."""
    found = _MONTH.search(_VERSION.sub("", document.place.name))
    if found is None:
        raise FileError("its month is not in its name: keep the operator's name, as in afac10.txf")
    return f"{_year(document, options, int(found[1]))}-{found[1]}"


def version_in_name(document: Document) -> str | None:
    """The settlement version that the ASIC gives as the extension."""
    found = _VERSION.search(document.place.name)
    return found[0].upper() if found else None


def _year(document: Document, options: Options, month: int) -> int:
    if options.year is not None:
        return options.year
    own = re.search(rf"[-_ ]{_YEAR}(?!\d)", document.place.name)
    for name in [own[0]] if own else reversed(document.place.parent.parts[-FOLDERS_SEARCHED:]):
        found = _FOLDER.findall(name)
        years, months = {int(year) for year, _ in found}, {int(m) for _, m in found if m}
        # The first of January often lies in December's folder, and then the year is the next.
        if len(years) > 1 or (months and min(abs(month - other) for other in months) > 6):
            raise FileError(
                f"the folder {name} leaves its year in doubt: give it with --year",
                question=Question("year"),
            )
        if years:
            return years.pop()
    raise FileError(
        "the year is not in the file, nor in its folder's name: give it with --year",
        question=Question("year"),
    )
