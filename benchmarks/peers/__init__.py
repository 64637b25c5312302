"""The other contenders: `python -m benchmarks.peers.NAME BROKER PREFIX PLANTS PARTITIONS`.

Ihdia.java is the same job on Kafka Streams.
"""
