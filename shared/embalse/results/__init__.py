"""Results: the outputs of settlement."""

from embalse.results.base import Result
from embalse.results.catalog import parse_result
from embalse.results.journal import Entry
from embalse.results.rejection import Rejection

__all__ = ["Entry", "Rejection", "Result", "parse_result"]
