# Settings for `dagster dev` in a checkout. `ratewright ui` writes its own under out/.dagster.
telemetry:
  enabled: false
nux:
  enabled: false
