"""How a worker's loop shows its probes that it is alive and working."""

import time


class Health:
    def __init__(self) -> None:
        self.not_ready: str | None = "starting"
        """Why the worker cannot work now, or None when it can. A standby is ready."""
        self.shards: tuple[str, ...] = ()
        """The shards that it holds."""
        self._last_beat = time.monotonic()

    def beat(self) -> None:
        """Called on every turn of the loop, idle or backing off included."""
        self._last_beat = time.monotonic()

    @property
    def silent_seconds(self) -> float:
        return time.monotonic() - self._last_beat
