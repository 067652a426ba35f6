package web

import (
	"net/http"
	"net/url"
	"time"

	"kontrollwerk/internal/web/desk"
)

// pagePatience is how long a form waits for its job before it shows the progress.
const pagePatience = 2 * time.Second

// progress has no Steps while they are unknown.
type progress struct{ Step, Steps int }

// follow leads from a form to its job's result, by way of the progress if that takes long.
func (c *call) follow(job *desk.Job, err error) error {
	if err == nil {
		job, err = c.desk.Await(c.ctx, job, pagePatience)
	}
	if err != nil {
		return err
	}
	if job.State == desk.Running {
		return c.redirect("/jobs/" + job.ID)
	}
	return c.redirect(pageAfter(job))
}

func pageAfter(job *desk.Job) string {
	switch job.Task {
	case desk.Reading, desk.Accepting, desk.Rejecting:
		return withQuery(uploadPath(job.Subject), nil, "job", job.ID)
	case desk.Undoing:
		return withQuery("/inputs", nil, "job", job.ID)
	default:
		return withQuery("/month-end", nil, "month", job.Subject, "job", job.ID)
	}
}

func (c *call) jobPage() error {
	job, err := c.desk.Job(c.ctx, c.r.PathValue("job"))
	if err != nil {
		return err
	}
	if job.State != desk.Running {
		return c.redirect(pageAfter(job))
	}
	p, box := c.newPage("job"), c.newCard("progress", 12)
	p.Title, box.Progress = c.text.Code("task", string(job.Task)), &progress{job.Step, job.Steps}
	box.Footer = c.text.T("job.since", c.text.Time(job.StartedAt))
	if job.Steps > 0 {
		box.Statement = c.text.T("job.step", c.text.Int(int64(job.Step)), c.text.Int(int64(job.Steps)))
	}
	p.Cards = []*card{box}
	c.w.Header().Set("Refresh", "1")
	return c.show(p)
}

// endedJob gives the job that has led to this page, if one has, and says how it ended.
func (c *call) endedJob(p *page) (*desk.Job, error) {
	if c.params.Get("job") == "" {
		return &desk.Job{}, nil
	}
	job, err := c.desk.Job(c.ctx, c.params.Get("job"))
	if err != nil {
		return nil, err
	}
	if job.State == desk.Failed {
		p.Notices = append(p.Notices, notice{"error", c.explain(job.Problem)})
	} else if job.State == desk.Done && job.Task == desk.Undoing {
		p.Notices = append(p.Notices, notice{"success", c.text.T("undo.done")})
	}
	return job, nil
}

// answer waits for a job as long as the request may, and replies with its result, or else
// with the job.
func (c *call) answer(job *desk.Job, err error) error {
	if err == nil {
		job, err = c.desk.Await(c.ctx, job, c.server.settings.Timeout/2)
	}
	switch {
	case err != nil:
		return err
	case job.State == desk.Failed:
		return job.Problem
	case job.State == desk.Running:
		c.w.Header().Set("Location", apiPrefix+"/jobs/"+job.ID+"/result")
		return c.sendJSON(http.StatusAccepted, c.jobBody(job))
	}
	switch job.Task {
	case desk.Reading, desk.Accepting, desk.Rejecting:
		return c.writeUpload(job.Subject)
	case desk.Drafting:
		return c.writeStatement(job.Subject)
	case desk.Comparing:
		return c.writeComparison(job)
	case desk.Closing:
		return c.writeClosing(job.Subject)
	default:
		return c.writeJSON(c.jobBody(job))
	}
}

type jobBody struct {
	desk.Job
	Problem *problemBody `json:"problem,omitempty"`
}

func (c *call) jobBody(job *desk.Job) jobBody {
	body := jobBody{Job: *job}
	if job.Problem != nil {
		body.Problem = new(c.problemBody(job.Problem))
	}
	return body
}

func (c *call) getJob() error {
	if err := c.allow("lang"); err != nil {
		return err
	}
	job, err := c.desk.Job(c.ctx, c.r.PathValue("job"))
	if err != nil {
		return err
	}
	return c.writeJSON(c.jobBody(job))
}

func (c *call) getJobResult() error {
	if _, err := c.format("table"); err != nil {
		return err
	}
	return c.answer(c.desk.Job(c.ctx, c.r.PathValue("job")))
}

func uploadPath(id string) string { return "/inputs/" + url.PathEscape(id) }
