package web

import "kontrollwerk/internal/web/reports"

func (c *call) tariffsPage() error {
	t := &countsPage{call: c}
	return c.show(c.newPage("tariffs"), t.readFilters, c.noteLag, t.readTotals,
		t.ranking("product", 12), t.ranking("tariff", 6), t.ranking("price_level", 6, "tariff"), t.rooms)
}

// rooms are grouped by PV too, since a room number is unique only within one.
func (c *countsPage) rooms(p *page) error {
	q, err := reports.ParseQuery(c.params)
	if err != nil {
		return err
	}
	rooms := c.query.By("tariff", "pv", "room", "room_class", "price_level").Top(0)
	rooms.After, rooms.Having = q.After, "room"
	_, _, err = c.pagedCard(p, "by_room", reports.Counts, rooms,
		"room", "room_class", "price_level", "tariff", "pv", "controls", "share", "invalid", "undecided")
	return err
}
