// Package tariffs keeps the dated master data that controls are judged against: keys,
// products, prices, room numbers, stops and block lists.
//
// A [Register] imports files into a store and gives a [Snapshot] of it. The snapshot answers
// look-ups, and checks a ticket's [Coverage] and the block lists. What the specifications fix
// is built in: which PV owns which tariff, what room and zone numbers say by themselves, and
// the nationwide products with their prices. Imported data overrides and extends that.
package tariffs
