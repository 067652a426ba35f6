package fraud

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"kontrollwerk/internal/store"
)

const maxAuthor, maxNote = 200, 2000

// ErrBadMark means that a mark is incomplete or too long. It is the caller's to correct.
var ErrBadMark = errors.New("bad mark")

// Mark is an analyst's decision on a finding. Open takes an earlier one back.
type Mark struct {
	Status Status
	By     string
	Note   string
}

func (m Mark) validate() error {
	switch {
	case m.Status != Open && m.Status != Confirmed && m.Status != Dismissed:
		return fmt.Errorf("%w: status %.40q: want open, confirmed or dismissed", ErrBadMark, m.Status)
	case strings.TrimSpace(m.By) == "" || utf8.RuneCountInString(m.By) > maxAuthor:
		return fmt.Errorf("%w: want the analyst's name, of at most %d characters", ErrBadMark, maxAuthor)
	case utf8.RuneCountInString(m.Note) > maxNote:
		return fmt.Errorf("%w: the note is longer than %d characters", ErrBadMark, maxNote)
	}
	return nil
}

// SetStatus marks a finding and returns it. The mark outlasts later runs, also those that
// withdraw the finding and bring it back.
func SetStatus(ctx context.Context, db *store.Store, id string, mark Mark) (Finding, error) {
	if err := mark.validate(); err != nil {
		return Finding{}, err
	}
	if _, err := Get(ctx, db, id); err != nil {
		return Finding{}, err
	}
	params := store.Params{"id": store.Text(id), "status": store.Text(mark.Status), "by": store.Text(mark.By), "note": store.Text(mark.Note)}
	err := db.Exec(store.Bind(ctx, params), `
		INSERT INTO finding_marks (id, number, status, marked_by, marked_at, note)
		SELECT {id:String}, max(number) + 1, {status:String}, {by:String}, now64(3), {note:String}
		FROM finding_marks WHERE id = {id:String}`)
	if err != nil {
		return Finding{}, fmt.Errorf("mark finding %s: %w", id, err)
	}
	return Get(ctx, db, id)
}
