"""The report of a study as it is now, in the browser. Nothing is stored."""
