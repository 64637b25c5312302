"""Event-driven settlement for Colombia's wholesale electricity market."""
