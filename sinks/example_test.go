package sinks_test

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks"
	"kontrollwerk/sinks/eventstore"
)

// Write a synthetic return from a source of our own, account for it, and read it back.
func Example() {
	if err := writeAndRead(context.Background()); err != nil {
		fmt.Println(err)
	}
	// Output:
	// shop: stored 1, balanced true
	// vdv:901:4711
}

func writeAndRead(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "sinks")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	db, err := sinks.Open(ctx, sinks.Settings{Data: dir, Library: os.Getenv("KONTROLLWERK_CHDB_LIB")}, zerolog.Nop())
	if err != nil {
		return err
	}
	defer db.Close()
	events, err := db.Events(ctx, "", eventstore.Settings{PayloadRetentionDays: 90})
	if err != nil {
		return err
	}

	refund := &model.Return{Ticket: model.VDVTicket(901, 4711), Time: time.Date(2026, 11, 3, 12, 0, 0, 0, time.UTC)}
	refund.ID = refund.Identify()
	shop := eventstore.NewStream("shop", 0, "the web shop's outbox")
	err = events.Write(ctx, &eventstore.Batch{
		Entries: []eventstore.Entry{{Stream: shop, Position: 0, Event: model.Event{Return: refund}}},
		Spans:   []eventstore.Span{{Stream: shop, First: 0, Next: 1}},
	})
	if err != nil {
		return err
	}

	accounts, err := db.Reconcile(ctx, time.Unix(0, 0))
	if err != nil {
		return err
	}
	fmt.Printf("%s: stored %d, balanced %t\n", accounts[0].Source, accounts[0].Stored, accounts[0].Balanced())
	return db.WriteQuery(ctx, os.Stdout, "tsv", "SELECT ticket FROM returns")
}
