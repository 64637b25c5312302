"""`make chaos`, or `make chaos CHAOS_ARGS="--seed 7 --faults 30 --replicated"`."""

import argparse
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from embalse_cli.demo.play import all_facts
from embalse_cli.demo.world import World
from tests.chaos.trial import SYNCED_REDIS, run_trial
from tools.stack.brokers import KafkaCluster
from tools.stack.servers import Kafka, Kvrocks, NoKafkaError


def main():
    parser = argparse.ArgumentParser(prog="make chaos")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, default=100)
    parser.add_argument("--minutes", type=float, default=60, help="fail if the faults take longer")
    servers = parser.add_mutually_exclusive_group()
    servers.add_argument("--kvrocks", action="store_true", help="in place of Redis, from the PATH")
    servers.add_argument(
        "--replicated",
        action="store_true",
        help="three brokers, and a Redis primary with two replicas and three Sentinels",
    )
    options = parser.parse_args()
    if options.faults < 1:
        parser.error("--faults must be 1 or more")
    if options.kvrocks and not shutil.which("kvrocks"):
        parser.error("`kvrocks` is not on the PATH")
    demo = sorted(all_facts(World(options.seed)), key=lambda item: str(item.get("day", "")))
    folder = Path(tempfile.mkdtemp(prefix="embalse-chaos-"))
    print(f"Seed {options.seed}. The logs are in {folder}, which stays if the run fails.")
    try:
        with (KafkaCluster if options.replicated else Kafka)(folder / "kafka") as kafka:
            run_trial(
                kafka,
                folder,
                demo,
                seed=options.seed,
                faults=options.faults,
                seconds=options.minutes * 60,
                server=Kvrocks if options.kvrocks else SYNCED_REDIS,
                say=partial(print, flush=True),
            )
    except NoKafkaError as error:
        sys.exit(f"make chaos: {error}")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
