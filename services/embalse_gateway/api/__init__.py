"""The routes under /api/v1. A module here with a `router` is mounted by itself.

A route takes `CurrentViewer`, `Operator` or `Writer` from `embalse_gateway.dependencies`, and
refuses with `embalse_gateway.errors.ApiError`. A UsageError becomes a 422.
"""
