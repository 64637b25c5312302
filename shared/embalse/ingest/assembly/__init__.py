"""Staged rows become facts: names, sums, idle days, and what supersedes what."""
