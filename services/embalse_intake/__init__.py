"""Intake: checks every record, decides which fact is current, and tells the services."""

from embalse_intake.checks import Checks
from embalse_intake.precedence import Precedence
from embalse_intake.validation import Validation

PROCESSORS = (Validation(), Precedence(), Checks())
