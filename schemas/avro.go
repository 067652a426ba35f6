package schemas

import _ "embed"

// Scan is the Avro schema of a scan.
//
//go:embed scan.avsc
var Scan string

// ControlRecord is the Avro schema of TXEBER, TXEMBER and TXESTBER.
//
//go:embed control_record.avsc
var ControlRecord string

// Issuance is the Avro schema of an issuance or return.
//
//go:embed issuance.avsc
var Issuance string
