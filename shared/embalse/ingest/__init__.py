"""Readers for the files that users hold.

`files` is the way in. Files become sheets of rows (`documents`, `sheets`, `json_files`), and
`formats` gives each to the reader of its layout (`plain`, `reports`, `dispatch`, `asic`), which
stages what the rows say (`collector`, `staging`). Once all are read, the names are resolved and the
facts put together (`names`, `assembly`, `downloads`). `remote` fetches replies from the APIs.
"""
