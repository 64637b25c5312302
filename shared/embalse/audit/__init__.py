"""Audit: explanations, statements and checks, read from a system's store."""
