package reports

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
)

// MaxNote is the limit on a reviewer's note, in characters.
const MaxNote = 500

// Decision confirms or dismisses a case, or opens it again.
type Decision struct {
	Status string `json:"status"`
	Note   string `json:"note"`
	// Decisions is how many the case had when the analyst read it. If it has more by now, this
	// one is refused.
	Decisions *int `json:"decisions"`
}

// Review records a decision.
func (r *Reader) Review(ctx context.Context, id string, decision Decision) error {
	if err := r.require(access.ReviewFindings); err != nil {
		return err
	}
	if allowed := Choices["status"]; !slices.Contains(allowed, decision.Status) {
		return problem.BadRequest("bad_choice", "status", decision.Status, strings.Join(allowed, ", "))
	}
	note, err := checkedText(decision.Note, MaxNote, "bad_note")
	if err != nil {
		return err
	}
	return r.withCase(ctx, id, func(ctx context.Context, now Row) error {
		if decision.Decisions != nil && *decision.Decisions != int(now["decisions"].Size()) {
			if now.Text("reviewer") == r.caller.Name && now.Text("status") == decision.Status && now.Text("review_note") == note {
				return nil // a double click
			}
			return problem.New(http.StatusConflict, "decided_meanwhile", now.Text("reviewer"))
		}
		if err := r.audit(ctx, access.FindingReviewed, id, strings.TrimSuffix(decision.Status+": "+note, ": ")); err != nil {
			return err
		}
		_, err := fraud.SetStatus(ctx, r.db, id, fraud.Mark{Status: fraud.Status(decision.Status), By: r.caller.Name, Note: note})
		if errors.Is(err, fraud.ErrBadMark) {
			return problem.BadRequest("bad_note", strconv.Itoa(MaxNote))
		}
		return err
	})
}

// Assign hands a case to a person, or with an empty name to no one.
func (r *Reader) Assign(ctx context.Context, id, assignee string) error {
	assignee, err := checkedText(assignee, access.MaxName, "bad_assignee")
	if err != nil {
		return err
	}
	return r.withCase(ctx, id, func(ctx context.Context, now Row) error {
		if now.Text("assignee") == assignee {
			return nil
		}
		if err := r.audit(ctx, access.FindingAssigned, id, assignee); err != nil {
			return err
		}
		return r.addEntry(ctx, id, "assigned", assignee, "")
	})
}

// AddNote adds to a case's history without deciding it.
func (r *Reader) AddNote(ctx context.Context, id, note string) error {
	note, err := checkedText(note, MaxNote, "bad_note")
	if err != nil {
		return err
	}
	if note == "" {
		return problem.BadRequest("no_note")
	}
	return r.withCase(ctx, id, func(ctx context.Context, _ Row) error {
		latest, err := r.Read(ctx, CaseHistory, Query{Finding: id, Limit: 1})
		if err != nil {
			return err
		}
		if rows := RowsOf(latest.Table); len(rows) > 0 && rows[0].Text("actor") == r.caller.Name && rows[0].Text("note") == note {
			return nil // a double click
		}
		if err := r.audit(ctx, access.FindingNoted, id, note); err != nil {
			return err
		}
		return r.addEntry(ctx, id, "noted", "", note)
	})
}

func checkedText(text string, limit int, code string) (string, error) {
	if text = strings.TrimSpace(text); utf8.RuneCountInString(text) > limit || !utf8.ValidString(text) {
		return "", problem.BadRequest(code, strconv.Itoa(limit))
	}
	return text, nil
}

// withCase calls change with the case as it is, while no one else changes one.
func (r *Reader) withCase(ctx context.Context, id string, change func(context.Context, Row) error) error {
	if err := r.require(access.ReviewFindings); err != nil {
		return err
	}
	ctx, release, err := r.db.Lock(ctx, "cases")
	if err != nil {
		return err
	}
	defer release()
	found, err := r.Case(ctx, id)
	if err != nil {
		return err
	}
	return change(ctx, RowsOf(found.Table)[0])
}

func (r *Reader) addEntry(ctx context.Context, id, step, assignee, note string) error {
	return r.db.Insert(ctx, "case_entries", nil, func(batch driver.Batch) error {
		return batch.Append(id, time.Now(), r.caller.Name, step, assignee, note)
	})
}
