{{- $this := dict "root" . "component" "ingest" }}
{{- $scaling := .Values.ingest.autoscaling }}
{{- $kafka := .Values.kafka }}
{{- if gt (int $scaling.minReplicas) (int $scaling.maxReplicas) }}
{{- fail "ingest.autoscaling.minReplicas is above maxReplicas" }}
{{- end }}
{{- if eq $scaling.mode "keda" }}
{{- if and (or $kafka.tls $kafka.sasl.mechanism .Values.secretKeys.kafkaCa .Values.secretKeys.kafkaCert) (not $scaling.kedaAuthentication) }}
{{- fail "Kafka asks for SASL or TLS: name a TriggerAuthentication in ingest.autoscaling.kedaAuthentication" }}
{{- end }}
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  {{- include "kontrollwerk.metadata" $this | nindent 2 }}
spec:
  scaleTargetRef:
    name: {{ include "kontrollwerk.name" $this }}
  minReplicaCount: {{ $scaling.minReplicas }}
  maxReplicaCount: {{ $scaling.maxReplicas }}
  triggers:
    {{- range $kafka.topics }}
    - type: kafka
      metadata:
        bootstrapServers: {{ join "," $kafka.brokers | quote }}
        consumerGroup: {{ $kafka.group | quote }}
        topic: {{ quote . }}
        lagThreshold: {{ $scaling.lagPerReplica | int | quote }}
        offsetResetPolicy: earliest
      {{- with $scaling.kedaAuthentication }}
      authenticationRef: {name: {{ quote . }}}
      {{- end }}
    {{- end }}
{{- else if eq $scaling.mode "hpa" }}
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "kontrollwerk.metadata" $this | nindent 2 }}
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: {{ include "kontrollwerk.name" $this }}
  minReplicas: {{ $scaling.minReplicas }}
  maxReplicas: {{ $scaling.maxReplicas }}
  metrics:
    - type: Pods
      pods:
        metric: {name: kontrollwerk_ingest_lag_offsets}
        target: {type: AverageValue, averageValue: {{ $scaling.lagPerReplica | int | quote }}}
{{- end }}
