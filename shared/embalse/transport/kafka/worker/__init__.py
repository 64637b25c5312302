"""A process that runs services: a member of each one's group, and the shards that it holds."""
