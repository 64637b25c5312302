"""The kill test on the embedded system."""

import os
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from random import Random

import httpx

from embalse.engine.fact_store import FactStore
from embalse.engine.topology import topology
from embalse.transport.embedded.folder import visit
from embalse.transport.embedded.server import answers, connect
from tests.chaos import market
from tests.support.kafka import PATIENCE_SECONDS, until
from tests.support.market import Market, encode
from tools.stack.command import COMMAND, embalse, environment, free_port

KILLS = 3


class Up:
    def __init__(self, folder):
        port = free_port()
        self.http = httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=120)
        self.process = subprocess.Popen(
            [*COMMAND, "up", "--port", str(port)], env=environment(data=folder)
        )

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.wait()
        self.http.close()

    def post(self, facts):
        """Whether they were acknowledged."""
        lines, kind = b"\n".join(map(encode, facts)), {"content-type": "application/x-ndjson"}
        try:
            return self.http.post("/api/v1/facts", content=lines, headers=kind).status_code == 202
        except httpx.TransportError:
            return False


def test_nothing_acknowledged_is_lost_and_no_server_stays_behind(redis, tmp_path):
    rng, revisions, sent = Random(1), count(1), market.opening()
    folder, doubtful = tmp_path / "data", [*sent]

    def stream(up):
        """Only what got no answer is ever sent again."""
        while up.post(facts := market.corrections(rng, next(revisions))):
            sent.extend(facts)
        sent.extend(facts)
        return facts

    for kill in range(KILLS):
        with Up(folder) as up, ThreadPoolExecutor() as threads:
            until(lambda facts=doubtful: up.process.poll() or up.post(facts), "`up` to start")
            assert up.process.poll() is None
            if kill == 0:
                second = embalse("up", "--port", free_port(), data=folder, expect=1)
                assert "already running" in second.stderr
            server = connect(folder).info()["process_id"]
            goal, streaming = len(sent) + 200, threads.submit(stream, up)
            until(lambda goal=goal, s=streaming: len(sent) > goal or s.done(), "acknowledgements")
            time.sleep(Random(kill).random() / 10)
            # Every other time the server dies too, and has only its disk to go on.
            if kill % 2:
                os.kill(server, signal.SIGKILL)
            up.process.kill()
            doubtful = streaming.result(PATIENCE_SECONDS)
        if kill == KILLS - 1:
            until(lambda: not answers(connect(folder)), "the orphaned server to end")

    # Going on from a copy also shows that the folder is a whole backup.
    subprocess.run(["cp", "-a", folder, tmp_path / "backup"], check=True)
    stormy = Market(redis)
    with visit(tmp_path / "backup", topology()) as stormy.system:
        stormy.books = stormy.system.books
        figures, journal = stormy.settle(*doubtful).figures(), stormy.journal()
        editions = sum(len(kept) for _, kept in FactStore(stormy.system.store).editions("losses"))
    assert figures == Market(redis).settle(*sent).figures()
    # A later correction would hide a lost one from the figures, but not from the facts' history.
    assert editions == sum(item["kind"] == "losses" for item in sent)
    assert [entry["sequence"] for entry in journal] == list(range(1, len(journal) + 1))
