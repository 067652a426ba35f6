{{/* A pod's template. Beside root and component it takes command, a list. */}}
{{- define "kontrollwerk.pod" -}}
{{- $values := .root.Values -}}
{{- $own := get $values .component -}}
{{- $settings := include "kontrollwerk.settings" . | fromYaml -}}
{{- range $more := list $values.settings $own.settings -}}
{{- range $name, $value := $more -}}
{{- /* As JSON, or a large number would get an exponent. */ -}}
{{- $_ := set $settings $name (ternary $value (toJson $value) (kindIs "string" $value)) -}}
{{- end -}}
{{- end -}}
{{- $keys := list -}}
{{- range $name, $key := include "kontrollwerk.secrets" . | fromYaml -}}
{{- if $key -}}
{{- $_ := set $settings (printf "%s_FILE" $name) (printf "/run/secrets/kontrollwerk/%s" $key) -}}
{{- $keys = append $keys $key -}}
{{- end -}}
{{- end -}}
metadata:
  labels:
    {{- include "kontrollwerk.selector" . | nindent 4 }}
  {{- with $values.podAnnotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  restartPolicy: {{ if $own.port }}Always{{ else }}Never{{ end }}
  automountServiceAccountToken: false
  enableServiceLinks: false
  terminationGracePeriodSeconds: {{ $values.terminationGracePeriodSeconds }}
  securityContext: {{ toJson $values.podSecurityContext }}
  {{- range $field := list "serviceAccountName" "imagePullSecrets" "nodeSelector" "tolerations" "affinity" }}
  {{- with get $values $field }}
  {{ $field }}: {{ toJson . }}
  {{- end }}
  {{- end }}
  containers:
    - name: {{ .component }}
      image: {{ printf "%s:%s" $values.image.repository (default .root.Chart.AppVersion $values.image.tag) | quote }}
      imagePullPolicy: {{ $values.image.pullPolicy }}
      command: {{ toJson .command }}
      env:
        {{- range $name, $value := $settings }}
        {{- if $value }}
        - name: KONTROLLWERK_{{ $name }}
          value: {{ $value | quote }}
        {{- end }}
        {{- end }}
      {{- with $own.port }}
      args: ["--listen", ":{{ . }}"]
      ports:
        - {name: http, containerPort: {{ . }}}
      startupProbe:
        httpGet: {path: /healthz, port: http}
        periodSeconds: 5
        failureThreshold: 60
      livenessProbe:
        httpGet: {path: /healthz, port: http}
        timeoutSeconds: 5
      readinessProbe:
        httpGet: {path: /readyz, port: http}
        timeoutSeconds: 5
      {{- end }}
      resources: {{ toJson $own.resources }}
      securityContext: {{ toJson $values.securityContext }}
      volumeMounts:
        - {name: secrets, mountPath: /run/secrets/kontrollwerk, readOnly: true}
        - {name: tmp, mountPath: /tmp}
        {{- if $values.existingConfigMap }}
        - {name: files, mountPath: /etc/kontrollwerk, readOnly: true}
        {{- end }}
  volumes:
    {{- with $values.existingConfigMap }}
    - name: files
      configMap: {name: {{ quote . }}}
    {{- end }}
    - name: tmp
      emptyDir: {sizeLimit: 2Gi}
    - name: secrets
      secret:
        secretName: {{ $values.existingSecret | quote }}
        defaultMode: 288 # 0440
        items:
          {{- range uniq $keys }}
          - {key: {{ quote . }}, path: {{ quote . }}}
          {{- end }}
{{- end }}
