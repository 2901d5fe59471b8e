"""The nouns: sexes, periods and tables."""
