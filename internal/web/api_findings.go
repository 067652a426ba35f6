package web

import "encoding/json"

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

func (c *call) putFindingStatus() error {
	if err := c.allow(); err != nil {
		return err
	}
	var body struct {
		Status string `json:"status"`
		Note   string `json:"note"`
	}
	decoder := json.NewDecoder(c.r.Body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&body); err != nil {
		return bodyProblem(err, "bad_review")
	}
	if err := c.reader.Review(c.ctx, c.r.PathValue("id"), body.Status, body.Note); err != nil {
		return err
	}
	return c.getFinding()
}
