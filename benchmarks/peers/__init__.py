"""The other contenders. Each runs as `python -m benchmarks.peers.NAME BROKER PREFIX PLANTS`."""
