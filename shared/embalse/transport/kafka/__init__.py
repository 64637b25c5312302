"""Apache Kafka as the log, with one Redis as the store. docs/operations.md has the commit order."""
