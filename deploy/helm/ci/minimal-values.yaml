ingest:
  replicas: 1
  disruptionBudget: {enabled: false}
dashboard: {enabled: false}
migration: {enabled: false}
