"""The manual's reference pages and the JSON Schema of study.toml, both made from the code."""
