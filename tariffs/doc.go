// Package tariffs holds the facts that the specifications fix: which PV owns which
// tariff, what room and zone numbers say by themselves, and the nationwide products
// with their prices. Data that users import overrides and extends them.
package tariffs
