"""The graph of a study, its stored results, and what is stale. No Dagster."""
