import json
import subprocess
import sys

import pytest

from embalse.errors import UsageError
from embalse.telemetry.logging import Masker, configure_logging
from tools.stack.command import environment

LEAKY_PROGRAM = """
import logging, os, threading, warnings
import structlog
from embalse.telemetry.logging import configure_logging

configure_logging()
url, password = os.environ["EMBALSE_REDIS"], os.environ["EMBALSE_KAFKA_PASSWORD"]
log = structlog.get_logger()
log.info("two\\nlines", shard="eve.0", count=3, url=url, nested={"a": [password]})
logging.getLogger("aiokafka.conn").debug("frame %r", password.encode())
logging.getLogger("aiokafka.conn").error("refused %r", password)
logging.getLogger("aiokafka.conn").error("malformed %d", password)
warnings.warn("weak: red/is-pw")
thread = threading.Thread(target=lambda: int(password))
thread.start()
thread.join()
raise ConnectionError(url)
"""


def test_every_line_is_json_and_holds_no_secret():
    secrets = {"redis": "rediss://app:red%2Fis-pw@127.0.0.1/0", "kafka_password": "ka\\fka-pw"}
    done = subprocess.run(
        [sys.executable, "-c", LEAKY_PROGRAM],
        env=environment(log_level="DEBUG", **secrets),
        capture_output=True,
        text=True,
    )

    lines = [json.loads(line) for line in done.stderr.splitlines()]
    assert "-pw" not in done.stdout + done.stderr
    assert [line["level"] for line in lines] == ["info", "error", "warning", "critical", "critical"]
    assert lines[0].pop("timestamp").endswith("Z")
    assert lines[0] == {
        "event": "two\nlines",
        "level": "info",
        "logger": "__main__",
        "shard": "eve.0",
        "count": 3,
        "url": "rediss://app:***@127.0.0.1/0",
        "nested": {"a": ["***"]},
    }
    assert lines[-1]["exception"].endswith("ConnectionError: rediss://app:***@127.0.0.1/0")


@pytest.mark.parametrize(
    ("fields", "masked"),
    [
        ({"token": "abc", "tokens_file": "/t"}, {"token": "***", "tokens_file": "/t"}),
        ({"headers": {"Authorization": "x"}}, {"headers": {"Authorization": "***"}}),
        ({"event": "sent Bearer abcdef0123456789"}, {"event": "sent Bearer ***"}),
        ({"event": "GET /a?token=abc&b=1"}, {"event": "GET /a?token=***&b=1"}),
        ({"event": "at redis://:p@ss@host"}, {"event": "at redis://:***@host"}),
        ({"error": ValueError("unix:///r?password=x")}, {"error": "unix:///r?password=***"}),
        ({"event": "at redis://host:6379/0"}, {"event": "at redis://host:6379/0"}),
    ],
)
def test_a_secret_that_no_setting_holds_is_masked_by_its_shape(fields, masked):
    assert Masker({})(None, "info", fields) == masked


def test_an_unknown_level_is_refused_by_name(monkeypatch):
    monkeypatch.setenv("EMBALSE_LOG_LEVEL", "loud")

    with pytest.raises(UsageError, match="EMBALSE_LOG_LEVEL: use one of debug"):
        configure_logging()
