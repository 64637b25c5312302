"""Runs `embalse` as a user does, in a process of its own."""

import os
import socket
import subprocess
import sys

COMMAND = [sys.executable, "-m", "embalse_cli"]


def environment(**settings):
    """`data=...` sets EMBALSE_DATA, and so on. No setting of the developer's own gets through."""
    inherited = {name: text for name, text in os.environ.items() if not name.startswith("EMBALSE_")}
    return inherited | {f"EMBALSE_{name.upper()}": str(value) for name, value in settings.items()}


def embalse(*arguments, expect=0, timeout=180, **settings):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=environment(**settings),
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert done.returncode == expect, done.stdout + done.stderr
    return done


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
