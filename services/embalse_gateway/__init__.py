"""The gateway: the query API and the dashboard."""
