"""How pytest-xdist shares the files among its processes, so that no core waits."""

import pytest

from embalse.transport.child_process import cores

SLOW = (
    "tests/chaos/",
    "tests/deploy/",
    "tests/released/",
    "tests/transport/",
    "tests/gateway/console/",
    "tests/test_",
    "tests/ingest/test_specimens.py",
    "tests/intake/",
    "tests/gateway/",
    "tests/cli/",
    "tests/tools/",
    "tests/audit/",
)
"""These start first, in this order, so that the run ends on short files."""


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since a test on servers spends much of its time waiting."""
    return cores() + 1


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: turn_of(item.nodeid))


def turn_of(test):
    return next((turn for turn, start in enumerate(SLOW) if test.startswith(start)), len(SLOW))
