# `dagster dev` loads the filings in RATEWRIGHT_FILINGS, or else the demo.
load_from:
  - python_module:
      module_name: pipelines.definitions
      attribute: defs
      location_name: ratewright
