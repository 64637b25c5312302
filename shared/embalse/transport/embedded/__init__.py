"""The whole system in one process: a private Redis server, with Redis Streams as the log."""
