rule_files: [../helm/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: all is well
    interval: 1m
    input_series:
      - {series: 'kontrollwerk_ingest_ready{instance="a"}', values: '1x120'}
      - {series: 'process_start_time_seconds{instance="a"}', values: '5x120'}
      - {series: 'kontrollwerk_ingest_lag_offsets{topic="scans"}', values: '400000x120'}
      - {series: 'kontrollwerk_ingest_received_total', values: '0+1000x120'}
      - {series: 'kontrollwerk_ingest_rejects_total{code="malformed"}', values: '0+5x120'}
      - {series: 'kontrollwerk_ingest_verdicts_total{verdict="valid"}', values: '0+900x120'}
      - {series: 'kontrollwerk_ingest_verdicts_total{verdict="invalid"}', values: '0+60x120'}
      - {series: 'kontrollwerk_ingest_verdicts_total{verdict="undecided"}', values: '0+40x120'}
      - {series: 'kontrollwerk_ingest_commit_failures_total', values: '0+0x120'}
      - {series: 'kontrollwerk_ingest_batch_seconds_bucket{stage="write",le="5.12"}', values: '0+10x120'}
      - {series: 'kontrollwerk_ingest_batch_seconds_bucket{stage="write",le="20.48"}', values: '0+10x120'}
      - {series: 'kontrollwerk_ingest_batch_seconds_bucket{stage="write",le="+Inf"}', values: '0+10x120'}
      - {series: 'kontrollwerk_ingest_master_data_age_seconds{kind="blocklist"}', values: '90000x120'}
      - {series: 'kontrollwerk_ingest_master_data_age_seconds{kind="keys"}', values: '200000x120'}
      - {series: 'kontrollwerk_aggregate_ready', values: '1x120'}
      - {series: 'kontrollwerk_aggregate_last_success_timestamp_seconds{step="findings"}', values: '0+60x120'}
      - {series: 'kontrollwerk_aggregate_retention_too_short', values: '0x120'}
      - {series: 'kontrollwerk_http_requests_total{code="200"}', values: '0+100x120'}
      - {series: 'kontrollwerk_http_requests_total{code="503"}', values: '0+1x120'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 2h
        exp_samples: []
  - name: all is wrong
    interval: 1m
    input_series:
      - {series: 'kontrollwerk_ingest_ready{instance="a"}', values: '0x120'}
      - {series: 'process_start_time_seconds{instance="a"}', values: '0+1x120'}
      - {series: 'kontrollwerk_ingest_lag_offsets{topic="scans"}', values: '600000x120'}
      - {series: 'kontrollwerk_ingest_received_total', values: '0+1000x120'}
      - {series: 'kontrollwerk_ingest_rejects_total{code="malformed"}', values: '0+20x120'}
      - {series: 'kontrollwerk_ingest_verdicts_total{verdict="valid"}', values: '0+600x120'}
      - {series: 'kontrollwerk_ingest_verdicts_total{verdict="invalid"}', values: '0+300x120'}
      - {series: 'kontrollwerk_ingest_verdicts_total{verdict="undecided"}', values: '0+100x120'}
      - {series: 'kontrollwerk_ingest_commit_failures_total', values: '0+1x120'}
      - {series: 'kontrollwerk_ingest_batch_seconds_bucket{stage="write",le="5.12"}', values: '0+0x120'}
      - {series: 'kontrollwerk_ingest_batch_seconds_bucket{stage="write",le="20.48"}', values: '0+10x120'}
      - {series: 'kontrollwerk_ingest_batch_seconds_bucket{stage="write",le="+Inf"}', values: '0+10x120'}
      - {series: 'kontrollwerk_ingest_master_data_age_seconds{kind="blocklist"}', values: '200000x120'}
      - {series: 'kontrollwerk_ingest_master_data_age_seconds{kind="keys"}', values: '4000000x120'}
      - {series: 'kontrollwerk_aggregate_ready', values: '0x120'}
      - {series: 'kontrollwerk_aggregate_last_success_timestamp_seconds{step="findings"}', values: '0+0x120'}
      - {series: 'kontrollwerk_aggregate_retention_too_short', values: '1x120'}
      - {series: 'kontrollwerk_http_requests_total{code="200"}', values: '0+100x120'}
      - {series: 'kontrollwerk_http_requests_total{code="503"}', values: '0+10x120'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 2h
        exp_samples:
          - {labels: '{alertname="KontrollwerkIngestRestarting"}', value: 1}
          - {labels: '{alertname="KontrollwerkIngestNotReady"}', value: 1}
          - {labels: '{alertname="KontrollwerkLagHigh"}', value: 1}
          - {labels: '{alertname="KontrollwerkRejectsHigh"}', value: 1}
          - {labels: '{alertname="KontrollwerkUndecidedHigh"}', value: 1}
          - {labels: '{alertname="KontrollwerkInvalidHigh"}', value: 1}
          - {labels: '{alertname="KontrollwerkCommitsFailing"}', value: 1}
          - {labels: '{alertname="KontrollwerkWritesSlow"}', value: 1}
          - {labels: '{alertname="KontrollwerkBlockListOld"}', value: 1}
          - {labels: '{alertname="KontrollwerkKeysOld"}', value: 1}
          - {labels: '{alertname="KontrollwerkAggregateDown"}', value: 1}
          - {labels: '{alertname="KontrollwerkAggregateStale"}', value: 1}
          - {labels: '{alertname="KontrollwerkRetentionTooShort"}', value: 1}
          - {labels: '{alertname="KontrollwerkDashboardErrors"}', value: 1}
  - name: nothing runs
    interval: 1m
    input_series: []
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="KontrollwerkIngestDown"}', value: 1}
          - {labels: '{alertname="KontrollwerkAggregateDown"}', value: 1}
  - name: nothing arrives
    interval: 1m
    input_series:
      - {series: 'kontrollwerk_ingest_ready', values: '1x420'}
      - {series: 'kontrollwerk_aggregate_ready', values: '1x420'}
      - {series: 'kontrollwerk_ingest_received_total', values: '7x420'}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 7h
        exp_samples:
          - {labels: '{alertname="KontrollwerkNoEvents"}', value: 1}
