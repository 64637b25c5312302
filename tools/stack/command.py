"""Runs `embalse` as a user does, in a process of its own."""

import os
import socket
import subprocess
import sys

COMMAND = [sys.executable, "-m", "embalse_cli"]


def environment(**settings: object) -> dict[str, str]:
    """`data=...` sets EMBALSE_DATA, and so on. No setting of the developer's own gets through."""
    inherited = {name: text for name, text in os.environ.items() if not name.startswith("EMBALSE_")}
    return inherited | {f"EMBALSE_{name.upper()}": str(value) for name, value in settings.items()}


def embalse(
    *arguments: object, expect: int = 0, timeout: float = 180, **settings: object
) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=environment(**settings),
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert done.returncode == expect, done.stdout + done.stderr
    return done


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
