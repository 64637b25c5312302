"""`python -m tools.messages`: adds new messages to each catalog, and lists what needs work."""

import sys

from tools.messages.upkeep import faults, update

update()
found = list(faults())
print(*found, sep="\n", end="\n" if found else "")
sys.exit(bool(found))
