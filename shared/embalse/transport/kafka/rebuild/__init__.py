"""Restores a lost or rolled-back store from the topics."""
