package schemas

import _ "embed"

// DailyCounts is the Avro schema of the published counts.
//
//go:embed daily_counts.avsc
var DailyCounts string

// Finding is the Avro schema of a published finding.
//
//go:embed finding.avsc
var Finding string

// Statement is the Avro schema of a published statement.
//
//go:embed statement.avsc
var Statement string

// Sales is the Avro schema of the published sales.
//
//go:embed sales.avsc
var Sales string
