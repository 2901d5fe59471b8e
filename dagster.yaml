# For `dagster dev` in this checkout when DAGSTER_HOME is not set. Experience data are confidential.
telemetry:
  enabled: false
