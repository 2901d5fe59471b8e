"""The policies or members in force, read into groups that have the same cash flows."""
