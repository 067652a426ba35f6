package eventwriter_test

import (
	"errors"
	"log"
	"os"
	"time"

	"kontrollwerk/pipeline/eventwriter"
	"kontrollwerk/schemas/model"
)

func Example() {
	refund := &model.Return{Ticket: model.VDVTicket(902, 100027), Time: time.Date(2026, 10, 25, 11, 0, 0, 0, time.UTC)}
	writer := eventwriter.NewJSONWriter(os.Stdout)
	if err := errors.Join(writer.Write(&eventwriter.Outgoing{Event: model.Event{Return: refund}}), writer.Flush()); err != nil {
		log.Fatal(err)
	}
	// Output: {"type":"return","time":"2026-10-25T12:00:00+01:00","ticket":"vdv:902:100027"}
}
