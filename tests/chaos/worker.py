"""`embalse run`, with traps at the steps of a send that a signal from outside would seldom hit."""

import os
import signal
import socket
import sys
from contextlib import suppress
from multiprocessing import parent_process
from pathlib import Path
from threading import Thread

import redis
from aiokafka import AIOKafkaProducer

from embalse.store.transaction import Transaction
from embalse.transport.kafka.relay import Relay
from embalse_cli.app import main
from tools.stack.command import environment

POINTS = ("before the send", "inside the transaction", "after the send")
ALONE = " of all its shards"
"""After a point, it traps only a worker whose one transaction serves several shards."""
BEFORE_THE_REPLY = "before the reply to a commit"
CUT = signal.SIGUSR1
"""Makes a worker lose every connection that it has."""


def trap_file(folder, service, point):
    """It holds a signal's number. The first worker to get there renames it, with its pid."""
    return folder / f"trap-{service}-{point.replace(' ', '-')}"


def run(service, port, settings, folder):
    """The body of a forked process."""
    with (folder / f"{service}.log").open("ab") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    wanted = environment(**settings)
    os.environ.clear()
    os.environ.update(wanted)
    Thread(target=_end_with_parent, daemon=True).start()
    signal.signal(CUT, lambda *_: _cut_connections(port))
    _lay_traps(folder, service)
    sys.argv = ["embalse", "run", service, "--port", str(port)]
    main()


def _end_with_parent():
    parent_process().join()
    os.kill(os.getpid(), signal.SIGKILL)


def _cut_connections(own_port):
    for descriptor in [int(path.name) for path in Path("/dev/fd").iterdir()]:
        with suppress(OSError):
            copy = os.dup(descriptor)
            try:
                found = socket.socket(fileno=copy)
            except OSError:
                os.close(copy)
                continue
            with found:
                if found.family == socket.AF_INET and found.getsockname()[1] != own_port:
                    found.shutdown(socket.SHUT_RDWR)


def _lay_traps(folder, service):
    set_marks, commit = Relay.set_marks, AIOKafkaProducer.commit_transaction
    transact, carrying = Transaction.transact, {}

    def spring(point):
        trap = trap_file(folder, service, point)
        with suppress(FileNotFoundError):
            number = int(trap.read_text())
            trap.rename(f"{trap}.{os.getpid()}")
            os.kill(os.getpid(), number)
            return True
        return False

    def trapped_transact(transaction, commands):
        done = transact(transaction, commands)
        if any(":outbox:" in command[1] for command in commands) and spring(BEFORE_THE_REPLY):
            raise redis.ConnectionError("the reply was lost")
        return done

    def reach(point, relay):
        spring(point)
        if len(relay.marks) > 1:
            spring(point + ALONE)

    async def trapped_set_marks(relay, marks, records=()):
        if not (records := list(records)):
            return await set_marks(relay, marks)
        reach("before the send", relay)
        carrying[producer := relay._producer._producer] = relay
        try:
            await set_marks(relay, marks, records)
        finally:
            del carrying[producer]
        reach("after the send", relay)
        return None

    async def trapped_commit(producer):
        if producer in carrying:
            reach("inside the transaction", carrying[producer])
        await commit(producer)

    Relay.set_marks, AIOKafkaProducer.commit_transaction = trapped_set_marks, trapped_commit
    Transaction.transact = trapped_transact
