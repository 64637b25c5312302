"""Redis: the name of every key, the transaction, and the views that readers query."""
