"""`make stack`: Apache Kafka and Redis on loopback, in the foreground, until Ctrl-C."""

import os
import signal
import sys
import tempfile
from pathlib import Path

from embalse_cli.processes.signals import stop_on_signals
from tools.stack.servers import Kafka, NoKafkaError, RedisServer


def port(name: str, default: int) -> int:
    text = os.environ.get(name) or str(default)
    if not text.isdecimal() or not 0 < int(text) < 65536:
        sys.exit(f"make stack: {name} must be a port number, not {text!r}")
    return int(text)


def main() -> None:
    stop = stop_on_signals(signal.SIGHUP)
    kafka_port, redis_port = port("KAFKA_PORT", 9092), port("REDIS_PORT", 6379)
    parent = os.getppid()
    print("Starting Apache Kafka and Redis. The first start fetches Kafka's jars.", flush=True)
    with (
        tempfile.TemporaryDirectory(prefix="embalse-stack-") as folder,
        RedisServer(Path(folder, "redis"), redis_port) as redis,
        Kafka(Path(folder, "kafka"), kafka_port) as kafka,
    ):
        print(f"\n    export EMBALSE_KAFKA={kafka.address} EMBALSE_REDIS={redis.url}\n")
        print(f"Ready. Ctrl-C stops both and deletes their data, in {folder}.", flush=True)
        while not stop.wait(0.5) and os.getppid() == parent:
            for server in (kafka, redis):
                if server.process and server.process.poll() is not None:
                    sys.exit(f"make stack: a server ended:\n{server.log.read_text()[-2000:]}")


if __name__ == "__main__":
    try:
        main()
    except (NoKafkaError, OSError) as error:
        sys.exit(f"make stack: {error}")
