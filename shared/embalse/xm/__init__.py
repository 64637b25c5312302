"""Readers for the files that users hold.

`files.read_paths` is the way in. Files become sheets of rows (`documents`, `sheets`, `json_files`),
a reader for each layout stages what the rows say (`formats`, `collector`, `staging`), and once all
are read the names are resolved and the facts put together (`names`, `assembly`, `downloads`).
"""
