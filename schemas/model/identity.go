package model

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"strings"
	"time"
)

// Stored rows are found again by these hashes, so their definition never changes. An id is
// the first 16 bytes of SHA-256 over a list of fields. A text or byte field is its length
// in 4 bytes and its content; a number is 8 bytes; a time is a number of milliseconds
// since 1970. All are big-endian.
type identity []byte

func (i identity) text(s string) identity {
	return append(binary.BigEndian.AppendUint32(i, uint32(len(s))), s...)
}

func (i identity) bytes(b []byte) identity {
	return append(binary.BigEndian.AppendUint32(i, uint32(len(b))), b...)
}

func (i identity) number(n int64) identity   { return binary.BigEndian.AppendUint64(i, uint64(n)) }
func (i identity) time(t time.Time) identity { return i.number(t.UnixMilli()) }

func (i identity) id() EventID {
	sum := sha256.Sum256(i)
	return EventID(sum[:])
}

// Identify hashes what identifies the control. canonicalPayload is its payload after
// undoing transport damage, and empty if it has none.
func (c *Control) Identify(canonicalPayload []byte) EventID {
	terminal, counter := c.Terminal, int64(-1)
	if c.Counter.Set && c.Type.IsCard() {
		terminal, counter = terminalNumber(terminal), int64(c.Counter.Value)
	}
	fields := make(identity, 0, 1024).text(string(c.Type)).number(int64(c.Operator)).text(terminal).time(c.Time)
	if len(canonicalPayload) > 0 {
		return fields.text("payload").bytes(canonicalPayload).id()
	}
	return fields.text("ticket").text(string(c.Ticket)).number(counter).id()
}

// terminalNumber is 4 for 3:4:901, 3-4-901 and 0004, and any other text as it is. A card's
// record has the terminal's type, number and org, which senders of fields write in many ways.
// Beside operator, time, ticket and counter, the number alone tells two controls apart.
func terminalNumber(terminal string) string {
	number := terminal
	if first := strings.IndexAny(terminal, ":-/._"); first >= 0 {
		separator := terminal[first : first+1]
		middle, org, _ := strings.Cut(terminal[first+1:], separator)
		if !isDigits(terminal[:first]) || !isDigits(org) {
			return terminal
		}
		number = middle
	}
	if !isDigits(number) {
		return terminal
	}
	return cmp.Or(strings.TrimLeft(number, "0"), "0")
}

func isDigits(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(c rune) bool { return c < '0' || c > '9' })
}

// Identify hashes what identifies the issuance.
func (i *Issuance) Identify() EventID {
	return make(identity, 0, 128).text(string(TypeIssuance)).text(string(i.Ticket)).time(i.ValidFrom).time(i.Time).id()
}

// Identify hashes what identifies the return.
func (r *Return) Identify() EventID {
	return make(identity, 0, 128).text(string(TypeReturn)).text(string(r.Ticket)).time(r.Time).id()
}
