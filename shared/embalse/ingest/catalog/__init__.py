"""Which series, day or version a title, a heading or a file's name means."""
