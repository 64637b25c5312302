"""A synthetic market. Each module with a `facts(world)` function adds one part of it."""
