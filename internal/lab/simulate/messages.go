package simulate

import (
	"context"
	"fmt"
	"runtime"

	"golang.org/x/sync/errgroup"

	"kontrollwerk/pipeline/eventwriter"
	"kontrollwerk/schemas/model"
)

// Message is an event as it arrives. It is valid only during the call that hands it over.
type Message struct {
	eventwriter.Outgoing
	// Repeat marks a message that is sent once more, and Broken one that must be rejected.
	Repeat, Broken bool
	// Intended is the verdict that a control should get. Under a wrong clock the world leaves it open.
	Intended model.Optional[model.Verdict]
}

type messageKind uint8

const (
	issuanceMessage messageKind = iota
	returnMessage
	scanMessage
	misreadScan
	cardRecord
	payloadRecord
	ticketRecord
)

// message is a Message before the costly work of signing and encoding.
type message struct {
	ticket *ticket
	check  *check
	// at is the time of a return.
	at             instant
	sequence       uint32
	kind           messageKind
	repeat, broken bool
}

// The chances of a mishap on the way.
const (
	repeatRate  = 0.01
	brokenRate  = 0.0003
	misreadRate = 0.002
	strayRate   = 0.003
)

// send lets a message arrive, and now and then again. A broken message is an extra copy, so
// that it hides nothing from the rules.
func (w *World) send(arrives instant, m message) {
	w.outbox.push(arrives, m)
	if w.chance(repeatRate) {
		again := m
		again.repeat = true
		w.outbox.push(arrives+w.between(second, day), again)
	}
	if (m.kind == issuanceMessage || m.kind == cardRecord) && w.chance(brokenRate) {
		m.broken = true
		w.outbox.push(arrives-1, m)
	}
}

// report sends what the terminal makes of a check.
func (w *World) report(c *check) {
	t := c.terminal
	arrives := c.at + w.between(100, w.traits.slowestUpload)
	if t.offline {
		arrives = c.midnight + day + 2*hour + (c.at-c.midnight)/100
	}
	if w.chance(strayRate) {
		arrives += w.between(hour, 4*day)
	}
	send := func(kind messageKind) {
		t.operator.messages++
		w.send(arrives, message{kind: kind, ticket: c.ticket, check: c, sequence: t.operator.messages})
	}
	switch {
	case c.ticket.medium == chipCard:
		send(cardRecord)
	case t.dialect == recordOnly:
		if send(payloadRecord); c.ticket.medium == vdvMotics && !c.lacksContainer() {
			w.befall(c, metBareRecord)
		}
	default:
		if w.chance(misreadRate) {
			send(misreadScan)
			w.befall(c, wasMisread)
		}
		// A record vouches for a number, so a terminal writes none for a barcode that it cannot verify.
		if send(scanMessage); t.dialect == scanAndRecord && !c.ticket.isForged && !c.ticket.seller.unknownKey {
			send(ticketRecord)
		}
	}
}

// deliver hands over the messages that arrive before a time. They are signed on all cores.
func (w *World) deliver(ctx context.Context, until instant, emit func(*Message) error) error {
	const batchSize = 2048
	pending, printed := make([]message, 0, batchSize), make([]Message, batchSize)
	for w.outbox.due(until) {
		if err := ctx.Err(); err != nil {
			return err
		}
		for pending = pending[:0]; len(pending) < batchSize && w.outbox.due(until); {
			pending = append(pending, w.outbox.pop())
		}
		if err := w.printer.printAll(pending, printed); err != nil {
			return err
		}
		for i := range pending {
			w.summary.count(&pending[i])
			if err := emit(&printed[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *printer) printAll(pending []message, printed []Message) error {
	var group errgroup.Group
	workers := runtime.GOMAXPROCS(0)
	for worker := range workers {
		group.Go(func() error {
			for i := worker * len(pending) / workers; i < (worker+1)*len(pending)/workers; i++ {
				if err := p.print(&pending[i], &printed[i]); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}

func (s *Summary) count(m *message) {
	s.Messages++
	switch {
	case m.broken:
		s.Broken++
	case m.repeat:
		s.Repeats++
	case m.kind == issuanceMessage:
		s.Issuances++
	case m.kind == returnMessage:
		s.Returns++
	default:
		s.Controls++
	}
}

func (s Summary) String() string {
	return fmt.Sprintf(`synthetic world: %d riders, %d terminals, %d lines, %d stops
%d messages: %d controls, %d issuances, %d returns, %d repeats, %d broken
labels: %d planted cases with evidence, %d honest look-alikes
`, s.Riders, s.Terminals, s.Lines, s.Stops, s.Messages, s.Controls, s.Issuances, s.Returns, s.Repeats, s.Broken, s.Frauds, s.LookAlikes)
}
