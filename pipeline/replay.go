package pipeline

import (
	"context"
	"fmt"
	"runtime/debug"
	"time"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/store/undo"
	"kontrollwerk/pipeline/internal/judge"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/eventstore"
)

// ReplayOptions pick the controls of a replay. The zero value picks all.
type ReplayOptions struct {
	From, To time.Time // of the control; To is excluded
	Reason   string    // a reason or note that the control has now
	DryRun   bool      // judge and count, but store nothing and leave the rejects
	// Progress is called after each page with the number of controls so far. It may be nil.
	Progress func(controls uint64)
}

// ReplayReport says what one run of a replay did.
type ReplayReport struct {
	// Resumed means that it went on with an interrupted replay, whose controls are not counted.
	Resumed bool `json:"resumed"`
	// Controls were judged again. Changed of them got another verdict.
	Controls uint64 `json:"controls"`
	Changed  uint64 `json:"changed"`
	// Verdicts counts the controls by their verdict before, and then by the one after.
	Verdicts map[string]map[string]uint64 `json:"verdicts"`
	// Expired controls have lost their payload, and Faults met a fault of ours. Both stay as they are.
	Expired uint64 `json:"expired"`
	Faults  uint64 `json:"faults"`
	Rejects Counts `json:"rejects"`
}

// Replay judges stored controls again with the newest master data and this pipeline's
// settings, and then reads the rejects again. After an error the report has what was done,
// and the same call goes on from there.
func (p *Pipeline) Replay(ctx context.Context, options ReplayOptions) (report ReplayReport, err error) {
	report.Verdicts = map[string]map[string]uint64{}
	if options.DryRun {
		err = p.replayControls(ctx, options, &report)
		return report, err
	}
	ctx, release, err := p.db.Lock(ctx, undo.ReplayLock)
	if err != nil {
		return report, fmt.Errorf("wait for another replay or an undo: %w", err)
	}
	defer release()
	if err := undo.Finish(ctx, p.db); err != nil {
		return report, err
	}
	var version uint32
	if version, report.Resumed, err = p.replayVersion(ctx, options); err != nil {
		return report, fmt.Errorf("record the replay: %w", err)
	}
	if err := p.replayControls(ctx, options, &report); err != nil {
		return report, err
	}
	if report.Rejects, err = p.ReplayRejects(ctx); err != nil {
		return report, err
	}
	_, _, err = p.db.Claim(ctx, replayDone(version), "done")
	return report, err
}

func replayDone(version uint32) string { return fmt.Sprintf("replay-done-%d", version) }

// replayVersion gives the replay a version of the master data of its own, so that its rows win
// even if only a setting changed. The rows that have it are done, which is all that resuming needs.
func (p *Pipeline) replayVersion(ctx context.Context, options ReplayOptions) (version uint32, resumed bool, err error) {
	const kind, newestSQL = "replay", "SELECT version, kind, note FROM imports ORDER BY version DESC LIMIT 1"
	var newest []struct {
		Version uint32 `ch:"version"`
		Kind    string `ch:"kind"`
		Note    string `ch:"note"`
	}
	if err := store.Retry(ctx, p.log, func() error { return p.db.Select(ctx, &newest, newestSQL) }); err != nil {
		return 0, false, err
	}
	note := options.describe() + p.settings.Judge.Describe()
	if len(newest) > 0 && newest[0].Kind == kind && newest[0].Note == note {
		if _, done, err := p.db.Claimed(ctx, replayDone(newest[0].Version)); err != nil || !done {
			return newest[0].Version, true, err
		}
	}
	version, err = importer.AddVersion(ctx, p.db, kind, note)
	return version, false, err
}

func (o ReplayOptions) describe() (text string) {
	if !o.From.IsZero() {
		text += "from " + o.From.UTC().Format(time.RFC3339Nano) + ", "
	}
	if !o.To.IsZero() {
		text += "before " + o.To.UTC().Format(time.RFC3339Nano) + ", "
	}
	if o.Reason != "" {
		text += "reason " + o.Reason + ", "
	}
	return text
}

func (p *Pipeline) replayControls(ctx context.Context, options ReplayOptions, report *ReplayReport) error {
	current, err := p.judges.Refresh(ctx)
	if err != nil {
		return err
	}
	filter := eventstore.Filter{From: options.From, To: options.To, Reason: model.Reason(options.Reason)}
	if options.DryRun {
		return p.replayPages(ctx, current, filter, options, report)
	}
	filter.Below = current.Version()
	if err := p.replayPages(ctx, current, filter, options, report); err != nil {
		return err
	}
	// An undo must not bring back an old verdict. These are no controls of their own, and are not counted.
	filter.Kept = true
	return p.replayPages(ctx, current, filter, ReplayOptions{}, &ReplayReport{Verdicts: map[string]map[string]uint64{}})
}

func (p *Pipeline) replayPages(ctx context.Context, current *judge.Judge, filter eventstore.Filter, options ReplayOptions, report *ReplayReport) error {
	return p.sink.ReadControls(ctx, filter, func(page []eventstore.StoredControl) error {
		before := make([]priorState, len(page))
		err := inParallel(len(page), func(i int) error {
			before[i] = priorState{page[i].Judgement.Verdict, page[i].Expired}
			p.judgeAgain(current, &page[i])
			return ctx.Err()
		})
		if err == nil && !options.DryRun {
			err = p.sink.Replace(ctx, page)
		}
		if err != nil {
			return err
		}
		report.add(before, page)
		if options.Progress != nil {
			options.Progress(report.Controls)
		}
		return nil
	})
}

type priorState struct {
	verdict model.Verdict
	expired bool
}

// judgeAgain marks a control that it cannot judge as expired, which keeps its row as it is.
func (p *Pipeline) judgeAgain(current *judge.Judge, stored *eventstore.StoredControl) {
	defer func() {
		if recover() != nil {
			stored.Expired = true
			p.rejectLog.Error().Stringer("event", stored.Control.ID).Bytes("stack", debug.Stack()).Msg("panic")
		}
	}()
	if !stored.Expired {
		current.Control(&stored.Control, &stored.Judgement)
	}
}

func (r *ReplayReport) add(before []priorState, page []eventstore.StoredControl) {
	for i, prior := range before {
		switch {
		case prior.expired:
			r.Expired++
		case page[i].Expired:
			r.Faults++
		default:
			r.count(prior.verdict, page[i].Judgement.Verdict)
		}
	}
}

func (r *ReplayReport) count(before, after model.Verdict) {
	if r.Controls++; before != after {
		r.Changed++
	}
	if r.Verdicts[before.String()] == nil {
		r.Verdicts[before.String()] = map[string]uint64{}
	}
	r.Verdicts[before.String()][after.String()]++
}
