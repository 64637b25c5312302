"""The long-lived processes that `up` and `run` start."""
