"""The reserves and cash flows of the policies or members in force."""
