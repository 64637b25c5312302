"""Whether Redis will let a rebuild finish: its memory, and the commands that only it uses."""

from math import ceil

from redis import ResponseError

from embalse.batches import batches
from embalse.results.catalog import result_kinds
from embalse.store.keyspace import Store, StoreError
from embalse.transport.kafka.rebuild.restore import PAGE
from embalse.transport.kafka.rebuild.survey import Sizes

MARGIN = 1.1
STATE_PER_INBOX_BYTE = 1.2
COMMIT_BYTES = 4 << 20
"""Redis holds a commit's commands, and its arguments again, until it has run."""
_SAMPLES = 200


def check_commands(store: Store) -> None:
    trial, renamed = f"{store.prefix}:trial", f"{store.prefix}:tried"
    try:
        store.redis.hset(trial, "field", 1)
        store.redis.hscan(trial)
        store.redis.scan(match=trial, count=1)
        store.redis.rename(trial, renamed)
        store.redis.unlink(renamed)
    except ResponseError as error:
        raise StoreError(
            f"Redis refuses a command that a rebuild needs, so nothing was deleted: {error}"
        ) from None


def check_memory(store: Store, sizes: Sizes) -> list[str]:
    """Returns warnings. With nothing to lose, only what cannot fit is refused."""
    memory = store.redis.info("memory")
    if not (limit := int(memory.get("maxmemory", 0))):
        return []
    usage = _usage(store)
    held = sum(usage.values())
    others = max(0, memory["used_memory"] - memory.get("mem_not_counted_for_evict", 0) - held)
    results = sum(usage.get(store.results(kind), 0) for kind in result_kinds())
    records = usage.get(store.journal, 0) + usage.get(store.rejections, 0)
    growth = max(0, sizes.result_bytes - results) + max(0, sizes.record_bytes - records)
    rebuilt = held + growth + STATE_PER_INBOX_BYTE * sizes.unread_bytes
    # The results that the replay gives are kept until the published ones have been read back.
    peak = rebuilt + max(results, sizes.result_bytes) + min(COMMIT_BYTES, 2 * sizes.inbox_bytes)
    if (needed := others + ceil(MARGIN * peak)) <= limit:
        return []
    trouble = f"a rebuild needs about {_mb(needed)} in Redis, whose maxmemory is {_mb(limit)}"
    at_least = others + 2 * sizes.result_bytes + sizes.record_bytes
    if at_least <= limit and not _is_worth_keeping(store, usage):
        return [f"{trouble}: raise it before more facts arrive"]
    raise StoreError(f"{trouble}: raise maxmemory. Nothing was deleted")


def _is_worth_keeping(store: Store, usage: dict[str, int]) -> bool:
    has_shards = any(key.startswith(store.shard("")) for key in usage)
    return has_shards and not store.redis.hexists(store.meta, "rebuilding")


def _usage(store: Store) -> dict[str, int]:
    """Bytes by key. The shards' many tables are counted under one name."""
    usage: dict[str, int] = {}
    tables = f"{store.prefix}:state:"
    for keys in batches(store.redis.scan_iter(f"{store.prefix}:*", count=PAGE), PAGE):
        with store.redis.pipeline(transaction=False) as reads:
            for key in keys:
                reads.memory_usage(key, _SAMPLES)
            # Where MEMORY is turned off, the store counts as another's, which is the safe side.
            sizes = reads.execute(raise_on_error=False)
        for key, size_bytes in zip(map(bytes.decode, keys), sizes, strict=True):
            name = tables if key.startswith(tables) else key
            usage[name] = usage.get(name, 0) + (size_bytes if isinstance(size_bytes, int) else 0)
    return usage


def _mb(size_bytes: int) -> str:
    """In the unit that Redis's own setting calls mb."""
    return f"{ceil(size_bytes / 2**20 * 10) / 10:,.1f} MiB"
