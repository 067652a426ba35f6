# Kontrollwerk with one Kafka node and one ClickHouse server, for trying it out. See docs/reference/deploy.md.
name: kontrollwerk

x-kontrollwerk: &kontrollwerk
  build: ..
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  restart: unless-stopped
  stop_grace_period: 40s
  depends_on:
    clickhouse: {condition: service_healthy}
    topics: {condition: service_completed_successfully}

x-store: &store
  KONTROLLWERK_CLICKHOUSE_DSN: http://kontrollwerk:${CLICKHOUSE_PASSWORD:?see docs/reference/deploy.md}@clickhouse:8123/kontrollwerk
  KONTROLLWERK_QUERY_MEMORY_MIB: ${KONTROLLWERK_QUERY_MEMORY_MIB:-}

services:
  ingest:
    <<: *kontrollwerk
    command: [ingest, run, --listen, ":9100"]
    environment:
      <<: *store
      KONTROLLWERK_SECRET: ${KONTROLLWERK_SECRET:?see docs/reference/deploy.md}
      KONTROLLWERK_KAFKA_BROKERS: kafka:19092
      KONTROLLWERK_KAFKA_TOPICS: scans,controls,issuances

  aggregate:
    <<: *kontrollwerk
    command: [aggregate, run, --listen, ":9101"]
    environment:
      <<: *store
      KONTROLLWERK_KAFKA_BROKERS: kafka:19092

  dashboard:
    <<: *kontrollwerk
    command: [aggregate, serve, --listen, ":8080"]
    environment:
      <<: *store
      KONTROLLWERK_WEB_ADMIN_TOKEN: ${KONTROLLWERK_WEB_ADMIN_TOKEN:?see docs/reference/deploy.md}
      KONTROLLWERK_WEB_REFRESH: 0s
      KONTROLLWERK_WEB_URL: ${KONTROLLWERK_WEB_URL:-http://localhost:8080}
      KONTROLLWERK_WEB_OIDC_ISSUER: ${KONTROLLWERK_WEB_OIDC_ISSUER:-}
      KONTROLLWERK_WEB_OIDC_CLIENT_ID: ${KONTROLLWERK_WEB_OIDC_CLIENT_ID:-}
      KONTROLLWERK_WEB_OIDC_CLIENT_SECRET: ${KONTROLLWERK_WEB_OIDC_CLIENT_SECRET:-}
      KONTROLLWERK_WEB_OIDC_ROLES: ${KONTROLLWERK_WEB_OIDC_ROLES:-}
    ports: ["127.0.0.1:8080:8080"]

  clickhouse:
    image: clickhouse/clickhouse-server:25.8
    restart: unless-stopped
    environment:
      CLICKHOUSE_DB: kontrollwerk
      CLICKHOUSE_USER: kontrollwerk
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD}
    ulimits:
      nofile: 262144
    volumes: ["clickhouse:/var/lib/clickhouse"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:8123/ping"]
      interval: 5s
      retries: 30

  kafka:
    image: apache/kafka:4.1.1
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 15s
      retries: 20

  topics:
    image: apache/kafka:4.1.1
    depends_on:
      kafka: {condition: service_healthy}
    entrypoint: [sh, -ec]
    command:
      - for topic in scans controls issuances; do
        /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:19092 --create --if-not-exists --partitions 6 --topic $$topic;
        done

volumes:
  clickhouse:
  kafka:
