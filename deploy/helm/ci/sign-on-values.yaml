secretKeys:
  kafkaPassword: kafka-client-secret
  registryToken: registry-token
  registryCert: tls.crt
  registryKey: tls.key
  oidcClientSecret: dashboard-client-secret
  oidcCa: ca.crt
existingConfigMap: mappings
kafka:
  tls: true
  sasl: {mechanism: OAUTHBEARER, username: kontrollwerk, tokenUrl: "https://login.example/token"}
schemaRegistry: {url: "https://schemas.example"}
ingest:
  settings: {KAFKA_MAPPINGS: controls=/etc/kontrollwerk/controls.yaml}
dashboard:
  ingress: {enabled: true, host: kontrollwerk.example}
  oidc:
    issuer: https://login.example
    clientId: dashboard
    roles: {eav-team: analyst, it: admin}
