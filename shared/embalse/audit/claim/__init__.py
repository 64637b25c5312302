"""A claim against a bill: a workbook whose amounts are formulas over their inputs."""
