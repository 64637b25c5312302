"""The logs that processors run on: Apache Kafka, or Redis Streams when embedded."""
