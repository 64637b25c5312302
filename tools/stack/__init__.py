"""Real servers and workers on loopback, for `make stack`, the benchmarks and the tests."""
