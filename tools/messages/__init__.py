"""Finds the product's English messages, and keeps the Spanish catalog in step with them."""
