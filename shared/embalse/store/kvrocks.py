"""Apache Kvrocks keeps a commit whole only with some settings, and only in recent versions."""

import re

from redis import ResponseError

from embalse.store.keyspace import Store, StoreError
from embalse.store.replicas import primary_of

LEAST_VERSION = (2, 14)
"""The first that was tested. Its transactions and its WAIT have both changed between releases."""

_NEEDED = {
    "rocksdb.write_options.disable_wal": ("no", "a kill would lose commits, and tear others"),
    "rocksdb.write_options.write_batch_max_bytes": ("0", "a large commit would be stored in part"),
}
_NEEDED_BY_REPLICAS = {
    "use-rsid-psync": ("yes", "a deposed primary could keep commits that its successor never had")
}


def check_kvrocks(store: Store, version: str) -> None:
    # A build from the main branch has no number.
    if (numbers := tuple(map(int, re.findall(r"\d+", version)))) and numbers < LEAST_VERSION:
        least = ".".join(map(str, LEAST_VERSION))
        raise StoreError(f"Kvrocks {version} is not known to keep a commit whole: use {least}")
    primary = primary_of(store)
    replicated = primary and (primary.replicas or primary.sentinels)
    for name, (value, danger) in (_NEEDED | (_NEEDED_BY_REPLICAS if replicated else {})).items():
        try:
            found = store.redis.config_get(name).get(name)
        except ResponseError:
            # A namespace's token may not read the settings.
            return
        if found != value:
            raise StoreError(f"Kvrocks has {name} {found}, so {danger}: set it to {value}")
