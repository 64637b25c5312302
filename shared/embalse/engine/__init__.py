"""Runs processors on a log and a store. Nothing in this package is public."""
