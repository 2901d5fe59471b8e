"""The derivation as a document: one outline, printed as an HTML page or as PDF."""
