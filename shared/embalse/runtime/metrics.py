"""What a worker measures of its own work."""

from prometheus_client import Histogram

BATCH_SECONDS = Histogram(
    "embalse_batch_duration_seconds",
    "Time to absorb a batch, or to run a share of the stale jobs, with its commit.",
    ["processor", "phase"],
)
