# Prometheus alert rules for one installation. Each has an entry in docs/reference/runbook.md.
groups:
  - name: kontrollwerk
    rules:
      - alert: KontrollwerkIngestDown
        expr: absent(kontrollwerk_ingest_ready)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No consumer is running."
      - alert: KontrollwerkIngestRestarting
        expr: changes(process_start_time_seconds[30m]) > 2 and kontrollwerk_ingest_ready
        labels: {severity: critical}
        annotations:
          summary: "Consumer {{ $labels.instance }} keeps stopping."
      - alert: KontrollwerkIngestNotReady
        expr: kontrollwerk_ingest_ready == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "Consumer {{ $labels.instance }} is waiting for a service."
      - alert: KontrollwerkLagHigh
        expr: sum by (topic) (kontrollwerk_ingest_lag_offsets) > 500000
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Topic {{ $labels.topic }} is {{ $value }} offsets ahead of the store."
      - alert: KontrollwerkNoEvents
        expr: sum(increase(kontrollwerk_ingest_received_total[1h])) == 0
        for: 5h
        labels: {severity: warning}
        annotations:
          summary: "No event has arrived for six hours."
      - alert: KontrollwerkRejectsHigh
        expr: sum(rate(kontrollwerk_ingest_rejects_total[15m])) / sum(rate(kontrollwerk_ingest_received_total[15m])) > 0.01
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the messages are rejected."
      - alert: KontrollwerkUndecidedHigh
        expr: sum(rate(kontrollwerk_ingest_verdicts_total{verdict="undecided"}[30m])) / sum(rate(kontrollwerk_ingest_verdicts_total[30m])) > 0.05
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the controls cannot be verified."
      - alert: KontrollwerkInvalidHigh
        expr: sum(rate(kontrollwerk_ingest_verdicts_total{verdict="invalid"}[30m])) / sum(rate(kontrollwerk_ingest_verdicts_total[30m])) > 0.2
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the controls are invalid."
      - alert: KontrollwerkCommitsFailing
        expr: increase(kontrollwerk_ingest_commit_failures_total[15m]) > 5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Kafka does not take the offsets of {{ $labels.instance }}."
      - alert: KontrollwerkWritesSlow
        expr: histogram_quantile(0.9, sum by (le) (rate(kontrollwerk_ingest_batch_seconds_bucket{stage="write"}[15m]))) > 10
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Storing a batch takes over 10 seconds."
      - alert: KontrollwerkBlockListOld
        expr: min(kontrollwerk_ingest_master_data_age_seconds{kind="blocklist"}) > 2 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "No block list was imported for two days."
      - alert: KontrollwerkKeysOld
        expr: min(kontrollwerk_ingest_master_data_age_seconds{kind="keys"}) > 45 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "No key was imported for 45 days."
      - alert: KontrollwerkAggregateDown
        expr: absent(kontrollwerk_aggregate_ready) or kontrollwerk_aggregate_ready == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "aggregate run is not running, or has no store."
      - alert: KontrollwerkAggregateStale
        expr: time() - kontrollwerk_aggregate_last_success_timestamp_seconds > 3600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Step {{ $labels.step }} has not ended well for an hour."
      - alert: KontrollwerkRetentionTooShort
        expr: kontrollwerk_aggregate_retention_too_short == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Controls expire while their month can still be corrected."
      - alert: KontrollwerkDashboardErrors
        expr: sum(rate(kontrollwerk_http_requests_total{code=~"5.."}[15m])) / sum(rate(kontrollwerk_http_requests_total[15m])) > 0.05
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the requests fail."
