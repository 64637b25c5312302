"""What a service is written to, and the shard that runs it. It knows no log."""
