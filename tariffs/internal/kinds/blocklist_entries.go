package kinds

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs/internal/masterdata"
)

// listed is one entry of one file. It holds no pointer, so that the garbage
// collector need not visit millions of them.
type listed struct {
	chunk  uint64 // the eight bytes of the ticket that sorting has reached
	offset uint32 // of the ticket in the text; until sorted, it rises in the order of the files
	line   uint32
	file   uint16
	length uint8
	mode   masterdata.LockMode
}

const longestTicket = math.MaxUint8

// entryList collects entries, and then yields them in the order of their tickets.
type entryList struct {
	text    strings.Builder
	entries []listed
}

func (l *entryList) add(ticket model.TicketID, entry listed) error {
	if len(ticket) > longestTicket {
		return fmt.Errorf("line %d: a ticket's id may have %d bytes at most", entry.line, longestTicket)
	}
	if l.text.Len() > math.MaxUint32-longestTicket {
		return errors.New("one import takes 4 GiB of ticket ids at most: import the editions one by one")
	}
	// Both double, as append's small steps would copy everything many times.
	l.text.Grow(len(ticket))
	if len(l.entries) == cap(l.entries) {
		l.entries = slices.Grow(l.entries, len(l.entries))
	}
	entry.offset, entry.length = uint32(l.text.Len()), uint8(len(ticket))
	l.text.WriteString(string(ticket))
	l.entries = append(l.entries, entry)
	return nil
}

func (l *entryList) ticket(entry listed) string {
	return l.text.String()[entry.offset:][:entry.length]
}

// sort keeps the entries of one ticket in the order of the files. It also lays
// out the text in the new order, so that the merge reads memory front to back.
func (l *entryList) sort() {
	l.sortFrom(l.entries, 0)
	old := l.text.String()
	l.text.Reset()
	l.text.Grow(len(old))
	for i := range l.entries {
		entry := &l.entries[i]
		ticket := old[entry.offset:][:entry.length]
		entry.offset = uint32(l.text.Len())
		l.text.WriteString(ticket)
	}
}

// sortFrom sorts entries whose tickets agree before depth. Comparing whole tickets
// would miss the cache at each step, so it compares eight copied bytes at a time.
func (l *entryList) sortFrom(entries []listed, depth int) {
	for i := range entries {
		var chunk [8]byte
		copy(chunk[:], l.ticket(entries[i])[depth:])
		entries[i].chunk = binary.BigEndian.Uint64(chunk[:])
	}
	next := depth + 8
	slices.SortFunc(entries, func(a, b listed) int {
		if a.chunk != b.chunk {
			return cmp.Compare(a.chunk, b.chunk)
		}
		if shorter := min(int(a.length), next+1) - min(int(b.length), next+1); shorter != 0 {
			return shorter
		}
		return cmp.Compare(a.offset, b.offset)
	})
	for len(entries) > 0 {
		run := 1
		for int(entries[0].length) > next && run < len(entries) && entries[run].chunk == entries[0].chunk {
			run++
		}
		if run > 1 {
			l.sortFrom(entries[:run], next)
		}
		entries = entries[run:]
	}
}

// first is the ticket of the first entry, and empty after the last.
func (l *entryList) first() string {
	if len(l.entries) == 0 {
		return ""
	}
	return l.ticket(l.entries[0])
}

// take removes the leading entries of a ticket.
func (l *entryList) take(ticket string) []listed {
	count := 0
	for count < len(l.entries) && l.ticket(l.entries[count]) == ticket {
		count++
	}
	taken := l.entries[:count]
	l.entries = l.entries[count:]
	return taken
}

func (l *entryList) schemesFrom(start int) (schemes []string) {
	for _, entry := range l.entries[start:] {
		if scheme, _, _ := strings.Cut(l.ticket(entry), ":"); !slices.Contains(schemes, scheme) {
			schemes = append(schemes, strings.Clone(scheme))
		}
	}
	return schemes
}
