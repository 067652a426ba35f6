{{- $commands := dict "ingest" (list "ingest" "run") "aggregate" (list "aggregate" "run") "dashboard" (list "aggregate" "serve") }}
{{- range $component := include "kontrollwerk.components" . | splitList " " }}
{{- $this := dict "root" $ "component" $component "command" (get $commands $component) }}
{{- $own := get $.Values $component }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "kontrollwerk.metadata" $this | nindent 2 }}
spec:
  {{- if eq $component "aggregate" }}
  replicas: 1 # a second would only wait for its lock
  {{- else if eq (dig "autoscaling" "mode" "none" $own) "none" }}
  replicas: {{ $own.replicas }}
  {{- end }}
  selector:
    matchLabels:
      {{- include "kontrollwerk.selector" $this | nindent 6 }}
  template:
    {{- include "kontrollwerk.pod" $this | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "kontrollwerk.metadata" $this | nindent 2 }}
spec:
  selector:
    {{- include "kontrollwerk.selector" $this | nindent 4 }}
  ports:
    - {name: http, port: {{ $own.port }}, targetPort: http}
{{- if dig "disruptionBudget" "enabled" false $own }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "kontrollwerk.metadata" $this | nindent 2 }}
spec:
  maxUnavailable: {{ $own.disruptionBudget.maxUnavailable }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "kontrollwerk.selector" $this | nindent 6 }}
{{- end }}
{{- end }}
