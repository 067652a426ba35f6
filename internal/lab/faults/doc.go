// Package faults holds only tests. They run the built commands against Apache Kafka and the
// ClickHouse engine, break all three, and check that no event is lost or counted twice.
// docs/evidence/exactly-once.md describes them.
package faults
