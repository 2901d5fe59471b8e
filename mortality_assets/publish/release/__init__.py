"""A release: one zip file with a table and all that it came from."""
