"""Logging, metrics, and a worker's health."""
