package web

import "kontrollwerk/internal/web/reports"

func (c *call) getFinding() error {
	if err := c.allow(); err != nil {
		return err
	}
	result, err := c.reader.Case(c.ctx, c.r.PathValue("id"))
	if err != nil {
		return err
	}
	items, err := jsonItems(result)
	if err != nil {
		return err
	}
	return c.writeJSON(items[0])
}

func (c *call) getProposals() error {
	format, err := c.format()
	if err != nil {
		return err
	}
	table, err := c.reader.Proposals(c.ctx)
	if err != nil {
		return err
	}
	return c.writeTables(format, []string{"blocklist_proposals"}, table)
}

// changeFinding reads the body, makes the change, and answers with the finding as it is then.
func changeFinding[Body any](c *call, change func(id string, body Body) error) error {
	body, err := readJSON[Body](c)
	if err != nil {
		return err
	}
	if err := change(c.r.PathValue("id"), body); err != nil {
		return err
	}
	return c.getFinding()
}

func (c *call) putFindingStatus() error {
	return changeFinding(c, func(id string, body reports.Decision) error { return c.reader.Review(c.ctx, id, body) })
}

func (c *call) putAssignee() error {
	type assignment struct {
		Assignee string `json:"assignee"`
	}
	return changeFinding(c, func(id string, body assignment) error { return c.reader.Assign(c.ctx, id, body.Assignee) })
}

func (c *call) postNote() error {
	type note struct {
		Note string `json:"note"`
	}
	return changeFinding(c, func(id string, body note) error { return c.reader.AddNote(c.ctx, id, body.Note) })
}
