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

    def join(self, *parts: "Health") -> None:
        """Become the health of several workers on this machine, which is that of the worst."""
        self.not_ready = next(filter(None, (part.not_ready for part in parts)), None)
        self.shards = tuple(shard for part in parts for shard in part.shards)
        self._last_beat = min(part._last_beat for part in parts)

    @property
    def silent_seconds(self) -> float:
        return time.monotonic() - self._last_beat
