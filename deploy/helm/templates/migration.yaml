{{- if .Values.migration.enabled }}
{{- $this := dict "root" . "component" "migration" "command" (list "ingest" "migrate") }}
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "kontrollwerk.metadata" $this | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 2
  activeDeadlineSeconds: {{ .Values.migration.deadlineSeconds | int }}
  template:
    {{- include "kontrollwerk.pod" $this | nindent 4 }}
{{- end }}
