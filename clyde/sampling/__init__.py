"""Stan engines, tuning, the fit cache and running many fits. Nothing here knows about fish."""
