"""The only Dagster code: assets, checks, partitions, IO manager, schedule and sensor."""
