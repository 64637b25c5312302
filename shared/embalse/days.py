"""The market's calendar. Days are Bogotá days, hours run from 1 to 24, months are `YYYY-MM`."""

from calendar import monthrange
from collections.abc import Iterator
from datetime import date, datetime, timedelta, timezone

FIRST_DAY = date(1995, 1, 1)
LAST_DAY = date(2100, 12, 31)
ONE_DAY = timedelta(days=1)
HOURS_PER_DAY = 24
HOURS = range(1, HOURS_PER_DAY + 1)
BOGOTA = timezone(timedelta(hours=-5))


def today() -> date:
    """For commands only: no result may depend on the clock."""
    return datetime.now(BOGOTA).date()


def add_months(day: date, months: int) -> date:
    """The same day of a later or earlier month, or that month's last day when it has none."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    if day.day <= 28:
        return date(year, month + 1, day.day)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def days_between(first: date, last: date) -> Iterator[date]:
    """Every day from the first to the last, both included."""
    return map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))


def month_of(day: date) -> str:
    return day.isoformat()[:7]


def month_start(month: str) -> date:
    return date.fromisoformat(f"{month}-01")


def month_end(month: str) -> date:
    return add_months(month_start(month), 1) - ONE_DAY


def days_in(month: str) -> int:
    return month_end(month).day


def shift_month(month: str, months: int) -> str:
    return month_of(add_months(month_start(month), months))


def months_between(first: str, last: str) -> Iterator[str]:
    """Every month from the first to the last, both included."""
    while first <= last:
        yield first
        first = shift_month(first, 1)
