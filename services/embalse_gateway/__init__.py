"""The gateway: the API, the event stream and the dashboard."""
