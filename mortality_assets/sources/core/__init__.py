"""What all readers share: bytes to cells, and cells to names, numbers, dates and codes."""
