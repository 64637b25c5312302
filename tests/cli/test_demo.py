import json
import signal
import subprocess
import time

import httpx

from embalse.facts.generation import CAUSES
from embalse.results.catalog import result_kinds
from embalse_cli.demo.play import all_facts
from embalse_cli.demo.world import World
from tests.support.expected import exported
from tools.stack.command import COMMAND, embalse, environment, free_port


def test_the_market_follows_its_seed_and_has_outages_of_every_cause():
    facts = list(all_facts(World(2025)))
    assert facts == list(all_facts(World(2025))) != list(all_facts(World(1)))
    assert {fact["cause"] for fact in facts if "cause" in fact} == set(CAUSES)


def test_the_demo_yields_every_kind_of_result_and_sums_it_up(tmp_path):
    summary = embalse("demo", "--out", tmp_path).stdout
    for words in ("synthetic", "EVE by plant", "Worst IHdía", "both_rationed", "Rejected: 0"):
        assert words in summary
    read = exported(tmp_path)
    assert {kind for kind in result_kinds() if not read(kind)} == {"fault", "waiting"}
    assert {finding["check"] for finding in read("finding")} == {"dispatched_seller"}
    assert any(entry["adjusts"] for entry in read("journal"))


def test_the_live_demo_feeds_the_gateway_and_stops_on_a_signal():
    port = free_port()
    command = [*COMMAND, "demo", "--live", "--port", str(port)]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE) as demo:
        try:
            found = []
            for _ in range(600):
                time.sleep(0.2)
                try:
                    page = httpx.get(f"http://127.0.0.1:{port}/api/v1/results/predispatch")
                except httpx.TransportError:
                    continue
                if found := json.loads(page.text)["items"]:
                    break
            assert found[0]["day"] == str(World.first_day)
        finally:
            demo.send_signal(signal.SIGINT)
    assert demo.returncode == 0
