ingest:
  autoscaling: {mode: hpa, lagPerReplica: 2000000}
