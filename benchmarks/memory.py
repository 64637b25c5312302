"""Resident memory, as Linux reports it."""

from pathlib import Path


def field_mb(file: str, name: str) -> float:
    return int(Path(file).read_text().partition(f"{name}:")[2].split()[0]) * 1024 / 1e6


def children(pid: int) -> list[int]:
    threads = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for thread in threads for child in thread.read_text().split()]


def peak_mb(pid: int) -> float:
    """The high-water mark of a process, plus those of its descendants. 0 once it has ended."""
    try:
        return field_mb(f"/proc/{pid}/status", "VmHWM") + sum(map(peak_mb, children(pid)))
    except (OSError, IndexError):
        return 0
