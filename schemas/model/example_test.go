package model_test

import (
	"fmt"
	"time"

	"kontrollwerk/schemas/model"
)

// An event's id comes from its content. A revision is no part of it.
func Example() {
	first := model.Return{Ticket: model.VDVTicket(901, 4711), Time: time.Date(2026, 11, 3, 12, 0, 0, 0, time.UTC)}
	revised, later := first, first
	revised.Revision = 2
	later.Time = later.Time.Add(time.Hour)
	fmt.Println(first.Ticket, first.Identify() == revised.Identify(), first.Identify() == later.Identify())
	// Output: vdv:901:4711 true false
}
