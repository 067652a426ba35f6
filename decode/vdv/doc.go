// Package vdv reads and writes the data of the VDV-Kernapplikation: barcodes with their
// certificates, static entitlements with TLV-EFS product data, and card transactions.
//
// A barcode is opened in steps, so that a caller can cache the keys in between:
// [ParseBarcode], [SignedCertificate.Open] for the sub-CA and again for the SAM, then
// [SignedEntitlement.Open].
//
// Parsed values point into the bytes that they were parsed from, which must not change
// while the values are in use. Errors never quote a name or a birth date.
//
// Most of a ticket lies inside its ISO 9796-2 signature, so without the sub-CA's key a barcode
// cannot be read at all. Times are German wall-clock times: hour 24 is the next midnight, and the
// repeated autumn hour is read as winter time.
//
// Where a specification slips, the code follows its field tables and real bytes. Version MK has one
// byte, and not the four of the Deutschlandticket's sections 4.2 and 4.3. The lengths in table 17
// of the NRW tariffs do not include tag and length byte, though it says so.
package vdv
