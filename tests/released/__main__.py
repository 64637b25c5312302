"""Records a release: `python -m tests.released CHECKOUT`, after `make .venv/.dev` in the checkout.

Every stored byte is written by the checkout's own `embalse`. A release is recorded once.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import contextmanager
from pathlib import Path

from tests.released import FOLDER, stores
from tests.released.answers import answers
from tests.released.market import FIRST, LATE, MONTHS, RULES, SECOND, write_market
from tests.released.surface import served
from tests.support.kafka import until
from tools.stack.command import environment, free_port
from tools.stack.servers import Kafka, RedisServer

QUIET_SECONDS = 3


class Release:
    """Its commands run among the market's files, so that a source is a file's bare name."""

    def __init__(self, checkout, market, **settings):
        self._bin = checkout / ".venv/bin"
        self._where = {"cwd": market, "env": environment(**settings)}

    def _command(self, arguments, accident=None):
        hindered = [self._bin / "python", "-P", FOLDER / "hindered.py", accident]
        return [*(hindered if accident else [self._bin / "embalse"]), *arguments]

    def do(self, *arguments, expect=0, accident=None):
        command = self._command(arguments, accident)
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, **self._where)
        assert done.returncode == expect, done.stdout + done.stderr
        return done.stdout

    def close(self, version):
        for month in MONTHS:
            self.do("close", month, "--version", version)

    @contextmanager
    def running(self, *services, rules=(), accident=None):
        """Workers, which are killed if they have had an accident with Kafka."""
        commands = (("run", name, "--port", str(free_port()), *rules) for name in services)
        workers = [subprocess.Popen(self._command(c, accident), **self._where) for c in commands]
        try:
            yield
        finally:
            for worker in workers:
                worker.kill() if accident and ":" in accident else worker.terminate()
                worker.wait()

    def shards(self):
        return {
            shard["shard"]: shard for shard in json.loads(self.do("status", "--json"))["shards"]
        }

    def until_quiet(self, condition):
        """Until the shards meet a condition, and have stopped moving."""

        def quiet():
            shards = self.shards()
            if condition(shards):
                time.sleep(QUIET_SECONDS)
                return shards == self.shards()
            return False

        until(quiet, "the shards to come to a stop")

    def answers(self, *arguments, token=None):
        with served(self._command(arguments), self._where["env"], cwd=self._where["cwd"]) as client:
            client.base_url = client.base_url.join("/api/v1")
            client.headers.update({"Authorization": f"Bearer {token}"} if token else {})
            return answers(client)


def write_embedded(checkout, market, data, out):
    release = Release(checkout, market, data=data)
    release.do("load", FIRST[0], expect=1, accident="defect")
    release.do("load", *FIRST[1:])
    release.close("TX1")
    release.do("load", *SECOND, "--rules", RULES)
    release.close("TXR")
    release.do("load", *LATE, expect=1)
    release.do("verify")
    token = release.do("token", "add", "auditor", "--role", "operator").strip()
    said = release.answers("up", "--rules", RULES, token=token)
    (data / "redis.log").unlink()
    stores.save_folder(data, out / "embedded.tar.xz")
    stores.save_json(said | {"token": token}, out / "embedded-answers.json.xz")


def write_kafka(release, kafka, redis, out):
    release.do("topics", "create", "--partitions", "2")
    with release.running("all", accident="defect"):
        release.do("load", FIRST[0], "--wait", expect=1)
    with release.running("all"):
        release.do("load", *FIRST[1:], "--wait")
        release.close("TX1")
    with release.running("all", rules=("--rules", RULES)):
        release.do("load", *SECOND, "--wait")
        release.close("TXR")
        release.do("verify")
    _stop_in_mid_stream(release)
    stores.save_json(release.answers("run", "gateway"), out / "kafka-answers.json.xz")
    saved = stores.dump_kafka(kafka.address)
    for topic in saved["topics"].values():
        for partition in topic["partitions"]:
            stores.transactions(partition)  # Refuses now what could not be restored.
    with redis.client() as client:
        saved |= {"redis": stores.dump_redis(client), "shards": release.shards()}
    stores.save_json(saved, out / "kafka.json.xz")


def _stop_in_mid_stream(release):
    """The later a file is loaded, the less far it gets."""

    def work(*services, until, accident=None):
        with release.running(*services, rules=("--rules", RULES), accident=accident):
            release.until_quiet(until)

    def done(*processors):
        return lambda shards: (
            not any(
                s["lag"] or s["stale"] or s["outbox"]
                for s in shards.values()
                if s["processor"] in processors
            )
        )

    def stuck(processor):
        return lambda shards: any(
            s["outbox"] for s in shards.values() if s["processor"] == processor
        )

    release.do("load", LATE[0])
    upstream = ("intake", "eve", "transmission")
    work(*upstream, until=done(*upstream, "precedence"))
    work("ledger", until=stuck("ledger"), accident="unsent:ledger")
    release.do("load", LATE[1])
    work("intake", until=done("intake", "precedence"))
    work("eve", until=stuck("eve"), accident="unsent:eve")
    work("transmission", until=stuck("transmission"), accident="unanswered:transmission")
    release.do("load", LATE[2])
    work("intake", until=stuck("precedence"), accident="unsent:precedence")
    # Precedence now waits at its start, to send its outbox, and so reads nothing.
    release.do("load", LATE[3])
    work("intake", until=done("intake"), accident="unsent:precedence")
    release.do("load", LATE[4], expect=1)


def record(checkout):
    version = tomllib.loads((checkout / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    if (FOLDER / version).exists():
        sys.exit(f"{version} is recorded already, and what a release wrote is never written again")
    with tempfile.TemporaryDirectory(prefix="embalse-") as temporary:
        work = Path(temporary)
        (out := work / version).mkdir()
        with (out / "surface.json").open("w") as file:
            command = [checkout / ".venv/bin/python", "-m", "tests.released.surface", checkout]
            subprocess.run(command, stdout=file, cwd=FOLDER.parents[1], check=True)
        market = write_market(checkout / "examples", work / "market")
        stores.save_folder(market, out / "market.tar.xz")
        write_embedded(checkout, market, work / "data", out)
        with Kafka(work / "kafka") as kafka, RedisServer(work / "redis") as redis:
            servers = {"kafka": kafka.address, "redis": redis.url, "session_seconds": 6}
            release = Release(checkout, market, data=work / "none", **servers)
            write_kafka(release, kafka, redis, out)
        shutil.copytree(out, FOLDER / version)
    print(f"Recorded {version}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    record(Path(sys.argv[1]).resolve())
