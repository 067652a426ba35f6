# Kafka and ClickHouse are yours to provide. See docs/reference/deploy.md.

image:
  # No image is published: build the Dockerfile and name your own.
  repository: kontrollwerk
  tag: "" # the chart's appVersion
  pullPolicy: IfNotPresent
imagePullSecrets: []
serviceAccountName: ""

# A Secret that you create. Its keys are mounted as files, and each pod gets only those it needs.
existingSecret: kontrollwerk
# The names of its keys. An empty one is not used.
secretKeys:
  clickhouseDsn: clickhouse-dsn
  secret: secret
  adminToken: admin-token
  clickhousePassword: ""
  clickhouseCa: ""
  clickhouseCert: ""
  clickhouseKey: ""
  kafkaPassword: ""
  kafkaCa: ""
  kafkaCert: ""
  kafkaKey: ""
  registryPassword: ""
  registryToken: ""
  registryCa: ""
  registryCert: ""
  registryKey: ""
  oidcClientSecret: ""
  oidcCa: ""
# A ConfigMap of yours, mounted at /etc/kontrollwerk, for the files of KAFKA_MAPPINGS and AVRO_SCHEMA_DIR.
existingConfigMap: ""

kafka:
  brokers: ["kafka:9092"]
  topics: [scans, controls, issuances]
  group: kontrollwerk
  deadLetterTopic: ""
  tls: false
  sasl:
    mechanism: "" # PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER
    username: "" # or the OAuth client's id, whose secret is kafkaPassword
    tokenUrl: "" # for OAUTHBEARER
schemaRegistry:
  url: ""
  username: ""
clickhouse:
  cluster: "" # creates a missing database as a Replicated one

# Days after first storage. 0 keeps controls and findings for ever, and no payload at all.
retention:
  payloadDays: 90
  controlDays: 0
  findingDays: 0
  correctionMonths: 12

# Any other setting of docs/reference/settings.md, without KONTROLLWERK_. Each component has its own too.
settings: {}

ingest:
  replicas: 2
  port: 9100
  settings: {}
  resources:
    requests: {cpu: "1", memory: 1Gi}
    limits: {cpu: "2", memory: 2Gi}
  disruptionBudget: {enabled: true, maxUnavailable: 1}
  autoscaling:
    # none; keda; or hpa, which needs kontrollwerk_ingest_lag_offsets in the custom metrics API
    mode: none
    minReplicas: 1
    maxReplicas: 6 # more than the topics' partitions stay idle
    lagPerReplica: 100000
    # A TriggerAuthentication of yours. KEDA needs one if Kafka asks for SASL or TLS.
    kedaAuthentication: ""

aggregate:
  port: 9101
  interval: 1m
  settings: {}
  resources:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {cpu: "1", memory: 1Gi}

dashboard:
  enabled: true
  replicas: 2
  port: 8080
  settings: {}
  resources:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {cpu: "1", memory: 2Gi} # it settles months
  disruptionBudget: {enabled: true, maxUnavailable: 1}
  # Signing in needs HTTPS. /metrics needs no token: block it at the ingress.
  # Uploads need bodies of 65 MiB, such as by nginx.ingress.kubernetes.io/proxy-body-size.
  ingress:
    enabled: false
    className: ""
    host: ""
    tlsSecret: ""
    annotations: {}
  # Single sign-on. The provider sends browsers back to the ingress's host, or to the setting WEB_URL.
  oidc:
    issuer: ""
    clientId: ""
    roles: {} # the role claim's values, such as {eav-team: analyst}

migration:
  enabled: true
  deadlineSeconds: 600
  settings: {}
  resources:
    requests: {cpu: 50m, memory: 64Mi}
    limits: {cpu: 500m, memory: 256Mi}

# Both need the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
prometheusRule:
  enabled: false
  labels: {}

# More than DRAIN_TIMEOUT, in which ingest stores and commits what it has in hand.
terminationGracePeriodSeconds: 40
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: {type: RuntimeDefault}
securityContext:
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities: {drop: [ALL]}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
