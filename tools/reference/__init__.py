"""Generates the JSON Schemas, the AsyncAPI document and the reference tables from the models."""
