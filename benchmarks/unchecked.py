"""`embalse` with the checks taken out, which is only of use to time them."""

import sys

from embalse.transport.embedded import partition_worker
from embalse_cli.app import main
from embalse_intake import covering, precedence
from embalse_outage import overruns

if __name__ == "__main__":
    precedence.screen = lambda context, kind, subject, values: values
    covering.cover = overruns.compare = lambda *arguments: None
    partition_worker.PROGRAM = "benchmarks.unchecked"
    (main if sys.argv[1] == "settle" else partition_worker.main)()
