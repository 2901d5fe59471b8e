"""The only Dagster code: assets, checks, partitions, IO manager, schedule and sensor."""

import warnings

import dagster

# We rely on these features knowingly, and pin Dagster for them. Users can do nothing about it.
warnings.filterwarnings("ignore", category=dagster.BetaWarning)
warnings.filterwarnings("ignore", category=dagster.PreviewWarning)
