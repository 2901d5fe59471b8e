"""One file for each layout in which figures by age arrive."""
