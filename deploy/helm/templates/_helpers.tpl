{{/* Each template takes a dict of root (the chart's context) and component. */}}

{{- define "kontrollwerk.name" -}}
{{- $release := .root.Release.Name -}}
{{- ternary $release (printf "%s-kontrollwerk" $release) (contains "kontrollwerk" $release) | trunc 52 | trimSuffix "-" }}-{{ .component }}
{{- end }}

{{- define "kontrollwerk.selector" -}}
app.kubernetes.io/name: kontrollwerk
app.kubernetes.io/instance: {{ .root.Release.Name | quote }}
app.kubernetes.io/component: {{ .component }}
{{- end }}

{{- define "kontrollwerk.metadata" -}}
name: {{ include "kontrollwerk.name" . }}
namespace: {{ .root.Release.Namespace | quote }}
labels:
  {{- include "kontrollwerk.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ .root.Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ .root.Release.Service }}
  {{- with .labels }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}

{{/* The components that keep running. */}}
{{- define "kontrollwerk.components" -}}
ingest aggregate{{ if .Values.dashboard.enabled }} dashboard{{ end }}
{{- end }}

{{/* The settings that a component reads from files, each with its key in the Secret. */}}
{{- define "kontrollwerk.secrets" -}}
{{- $keys := .root.Values.secretKeys -}}
CLICKHOUSE_DSN: {{ $keys.clickhouseDsn | quote }}
CLICKHOUSE_PASSWORD: {{ $keys.clickhousePassword | quote }}
CLICKHOUSE_TLS_CA: {{ $keys.clickhouseCa | quote }}
CLICKHOUSE_TLS_CERT: {{ $keys.clickhouseCert | quote }}
CLICKHOUSE_TLS_KEY: {{ $keys.clickhouseKey | quote }}
{{- if has .component (list "ingest" "aggregate") }}
KAFKA_SASL_PASSWORD: {{ $keys.kafkaPassword | quote }}
KAFKA_TLS_CA: {{ $keys.kafkaCa | quote }}
KAFKA_TLS_CERT: {{ $keys.kafkaCert | quote }}
KAFKA_TLS_KEY: {{ $keys.kafkaKey | quote }}
SCHEMA_REGISTRY_PASSWORD: {{ $keys.registryPassword | quote }}
SCHEMA_REGISTRY_TOKEN: {{ $keys.registryToken | quote }}
SCHEMA_REGISTRY_CA: {{ $keys.registryCa | quote }}
SCHEMA_REGISTRY_CERT: {{ $keys.registryCert | quote }}
SCHEMA_REGISTRY_KEY: {{ $keys.registryKey | quote }}
{{- end }}
{{- if eq .component "ingest" }}
SECRET: {{ $keys.secret | quote }}
{{- else if eq .component "dashboard" }}
WEB_ADMIN_TOKEN: {{ $keys.adminToken | quote }}
WEB_OIDC_CLIENT_SECRET: {{ $keys.oidcClientSecret | quote }}
WEB_OIDC_CA: {{ $keys.oidcCa | quote }}
{{- end }}
{{- end }}

{{/* The settings that follow from named values. */}}
{{- define "kontrollwerk.settings" -}}
{{- $values := .root.Values -}}
CLICKHOUSE_CLUSTER: {{ $values.clickhouse.cluster | quote }}
{{- if has .component (list "ingest" "aggregate") }}
KAFKA_BROKERS: {{ join "," $values.kafka.brokers | quote }}
KAFKA_TLS: {{ $values.kafka.tls | quote }}
KAFKA_SASL_MECHANISM: {{ $values.kafka.sasl.mechanism | quote }}
KAFKA_SASL_USERNAME: {{ $values.kafka.sasl.username | quote }}
KAFKA_OAUTH_TOKEN_URL: {{ $values.kafka.sasl.tokenUrl | quote }}
SCHEMA_REGISTRY_URL: {{ $values.schemaRegistry.url | quote }}
SCHEMA_REGISTRY_USERNAME: {{ $values.schemaRegistry.username | quote }}
CONTROL_RETENTION_DAYS: {{ $values.retention.controlDays | quote }}
FINDING_RETENTION_DAYS: {{ $values.retention.findingDays | quote }}
CORRECTION_MONTHS: {{ $values.retention.correctionMonths | quote }}
{{- end }}
{{- if eq .component "ingest" }}
KAFKA_TOPICS: {{ join "," $values.kafka.topics | quote }}
KAFKA_GROUP: {{ $values.kafka.group | quote }}
KAFKA_DEAD_LETTER_TOPIC: {{ $values.kafka.deadLetterTopic | quote }}
PAYLOAD_RETENTION_DAYS: {{ $values.retention.payloadDays | quote }}
{{- else if eq .component "aggregate" }}
AGGREGATE_INTERVAL: {{ $values.aggregate.interval | quote }}
{{- else if eq .component "dashboard" }}
WEB_REFRESH: "0s"
{{- $oidc := $values.dashboard.oidc }}
{{- if $oidc.issuer }}
{{- $roles := list }}
{{- range $value, $role := $oidc.roles }}
{{- $roles = append $roles (printf "%s=%s" $value $role) }}
{{- end }}
WEB_OIDC_ISSUER: {{ $oidc.issuer | quote }}
WEB_OIDC_CLIENT_ID: {{ required "dashboard.oidc.clientId is required" $oidc.clientId | quote }}
WEB_OIDC_ROLES: {{ join "," $roles | quote }}
{{- with $values.dashboard.ingress.host }}
WEB_URL: {{ printf "https://%s" . | quote }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}
