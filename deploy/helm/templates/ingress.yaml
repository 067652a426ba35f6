{{- $ingress := .Values.dashboard.ingress }}
{{- if and .Values.dashboard.enabled $ingress.enabled }}
{{- $this := dict "root" . "component" "dashboard" }}
{{- $host := required "dashboard.ingress.host is required" $ingress.host }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "kontrollwerk.metadata" $this | nindent 2 }}
  {{- with $ingress.annotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  {{- with $ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  tls:
    - hosts: [{{ quote $host }}]
      {{- with $ingress.tlsSecret }}
      secretName: {{ quote . }}
      {{- end }}
  rules:
    - host: {{ quote $host }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: {{ include "kontrollwerk.name" $this }}
                port: {name: http}
{{- end }}
