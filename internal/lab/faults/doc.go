// Package faults holds only tests. They run the built commands against Apache Kafka,
// ClickHouse's own handlers and the embedded store, break each of them, and check that no event is
// lost or counted twice. docs/evidence/exactly-once.md describes them.
package faults
