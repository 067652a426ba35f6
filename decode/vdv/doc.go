// Package vdv reads and writes the data of the VDV-Kernapplikation: barcodes with their
// certificates, static entitlements with TLV-EFS product data, and card transactions.
//
// A barcode is opened in steps, so that a caller can cache the keys in between:
// [ParseBarcode], [SignedCertificate.Open] for the sub-CA and again for the SAM, then
// [SignedEntitlement.Open].
//
// Parsed values point into the bytes that they were parsed from, which must not change
// while the values are in use. Errors never quote a name or a birth date.
package vdv
