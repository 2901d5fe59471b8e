"""What leaves the pipeline: charts, explanations, reports, exports and releases."""
