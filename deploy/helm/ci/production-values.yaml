image: {repository: registry.example/kontrollwerk, tag: "1.0"}
imagePullSecrets: [{name: registry}]
secretKeys:
  clickhousePassword: clickhouse-password
  clickhouseCa: ca.crt
  kafkaPassword: kafka-password
  kafkaCa: ca.crt
  registryPassword: registry-password
kafka:
  brokers: ["kafka-1.example:9093", "kafka-2.example:9093"]
  deadLetterTopic: rejects
  tls: true
  sasl: {mechanism: SCRAM-SHA-512, username: kontrollwerk}
schemaRegistry: {url: "https://schemas.example", username: kontrollwerk}
clickhouse: {cluster: main}
retention: {payloadDays: 30, controlDays: 420, findingDays: 730}
settings: {LOG_LEVEL: warn}
ingest:
  settings: {BARCODE_CACHE: 1000000}
  autoscaling: {mode: keda, minReplicas: 2, maxReplicas: 12, kedaAuthentication: kafka}
dashboard:
  settings: {WEB_SECOND_APPROVAL: true}
  ingress:
    enabled: true
    className: nginx
    host: kontrollwerk.example
    tlsSecret: dashboard-tls
    annotations: {nginx.ingress.kubernetes.io/proxy-body-size: 65m}
serviceMonitor: {enabled: true, labels: {release: prometheus}}
prometheusRule: {enabled: true, labels: {release: prometheus}}
nodeSelector: {kubernetes.io/os: linux}
