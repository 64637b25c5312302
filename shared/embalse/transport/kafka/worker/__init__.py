"""A process that runs services: a member of each one's group, with a task for each partition."""
