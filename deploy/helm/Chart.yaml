apiVersion: v2
name: kontrollwerk
description: Verifies ticket controls from Kafka, stores them in ClickHouse, finds fraud and shares revenue
type: application
version: 0.1.0
appVersion: "0.1.0"
kubeVersion: ">=1.27.0-0"
keywords: [kafka, clickhouse, vdv-ka, uic]
