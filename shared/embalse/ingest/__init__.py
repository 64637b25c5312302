"""The market's files and APIs become facts. `files` is the one way in."""
