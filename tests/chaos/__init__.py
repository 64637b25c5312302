"""Seeded faults against real Kafka, real Redis and real worker processes: `make chaos`."""
