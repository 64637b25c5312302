"""One module for each group of commands. Each has `register(app)`.

These modules load on every start, so they import anything heavy inside the command.
"""
