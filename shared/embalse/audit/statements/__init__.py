"""Statements, balances and closes, and what moved between two closes."""
