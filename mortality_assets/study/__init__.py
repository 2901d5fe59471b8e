"""The settings of study.toml, one module a section."""
