// Package decode turns the bytes of a ticket into a typed [Ticket] and checks its
// signature. It reads UIC static frames, DOSIPAS, VDV barcodes, Motics and VDV
// chip-card entitlements, also as scanners and text channels deliver them.
//
// Read keys with [LoadKeys] or [ParseKeys], put them in a [Keyring], and give
// that to a [Decoder]. No key is built in. The packages below this one hold each
// standard's own structures.
package decode
