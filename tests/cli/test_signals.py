"""SIGTERM ends a process, wherever it finds the main thread."""

import subprocess
import sys

import pytest


def run(code, **streams):
    preamble = "import signal, threading\nfrom embalse_cli.processes import signals\n"
    return subprocess.run(
        [sys.executable, "-c", preamble + code],
        **{"stderr": subprocess.PIPE} | streams,
        text=True,
        timeout=120,
    )


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
def test_a_signal_that_comes_while_the_events_lock_is_held(name):
    done = run(f"""
stop = signals.stop_on_signals()
with stop._cond:
    signal.raise_signal(signal.{name})
stop.wait()
""")
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("handler", ["stop_on_signals", "exit_on_sigterm"])
def test_a_thread_that_never_ends_is_named_and_left(handler):
    done = run(f"""
def stuck_for_good():
    threading.Event().wait()

signals.GRACE_SECONDS = 1
signals.{handler}()
threading.Thread(target=stuck_for_good).start()
signal.raise_signal(signal.SIGTERM)
""")
    assert done.returncode == 1
    assert "stuck_for_good" in done.stderr
