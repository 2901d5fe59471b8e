"""The mathematics, on arrays. It knows neither files nor settings nor Dagster."""
