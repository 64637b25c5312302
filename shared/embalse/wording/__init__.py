"""Text in the reader's language. What is stored and published is English, and this is a view."""
