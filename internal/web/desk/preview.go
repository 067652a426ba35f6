package desk

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"kontrollwerk/internal/app/imports"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/schemas/model"
)

// Preview is what accepting an upload would do, and afterwards what it did.
type Preview struct {
	// Digest covers all that follows. Accept takes it, so that no one accepts what they have not seen.
	Digest string `json:"digest"`
	// Refusal says why the file cannot be accepted as it is.
	Refusal string `json:"refusal,omitempty"`
	// Overlaps says that the cause is stored sales, which the option replace or add settles.
	Overlaps bool `json:"overlaps,omitempty"`

	Entries  []Entries    `json:"entries"`
	Sum      sales.Amount `json:"sum,omitzero"`
	Amounts  []Amounts    `json:"amounts"`
	Notes    []string     `json:"notes"`
	Warnings uint64       `json:"warnings"`
	// FirstWarnings are at most a thousand.
	FirstWarnings []string `json:"first_warnings"`

	// Basis is the version of the imports that the file was compared with.
	Basis uint32 `json:"basis"`
}

// Entries counts what happens to one kind of entry.
type Entries struct {
	What      string   `json:"what"`
	Added     uint64   `json:"added"`
	Changed   uint64   `json:"changed"`
	Removed   uint64   `json:"removed"`
	Unchanged uint64   `json:"unchanged"`
	Examples  []string `json:"examples"`
}

// Amounts are one product's in one report, before and after.
type Amounts struct {
	Seller  model.OrgID  `json:"seller"`
	Month   berlin.Month `json:"month"`
	Product string       `json:"product"`
	Old     sales.Amount `json:"old"`
	New     sales.Amount `json:"new"`
}

// EntriesOf is an import's or an undo's report as a preview has it.
func EntriesOf(report *importer.Report) []Entries {
	entries := []Entries{}
	for _, c := range report.Tables {
		if c.Added+c.Changed+c.Removed+c.Unchanged > 0 {
			entries = append(entries, Entries{c.Noun, c.Added, c.Changed, c.Removed, c.Unchanged, append([]string{}, c.Examples...)})
		}
	}
	return entries
}

// run imports the upload's file, or shows what that would do.
func (d *Desk) run(ctx context.Context, upload *Upload, dryRun bool) (*imports.Result, error) {
	var content string
	const query = "SELECT any(content) FROM upload_files WHERE id = {id:String}"
	if err := d.db.QueryRow(d.bind(ctx, "id", upload.ID), query).Scan(&content); err != nil {
		return nil, fmt.Errorf("read the file: %w", err)
	}
	if content == "" {
		return nil, problem.New(http.StatusConflict, "file_gone")
	}
	return imports.Run(ctx, d.db, imports.Upload{
		Kind: upload.Kind, Name: upload.File, Body: strings.NewReader(content), Flags: upload.Options, DryRun: dryRun, OnlySeller: upload.Seller,
	})
}

// preview compares the file with the imports that stand now, and saves what it finds.
func (d *Desk) preview(ctx context.Context, upload *Upload) error {
	state, err := importer.ReadState(ctx, d.db)
	if err != nil {
		return err
	}
	p := &Preview{Entries: []Entries{}, Amounts: []Amounts{}, Notes: []string{}, FirstWarnings: []string{}}
	result, err := d.run(ctx, upload, true)
	if _, known := errors.AsType[*problem.Error](err); known || err != nil && isOurFault(err) {
		return err
	} else if err != nil {
		p.Refusal, p.Overlaps = problem.Refused(err).Values[0], errors.Is(err, sales.ErrWouldMix)
	} else {
		p.Entries, p.Sum, p.Notes, p.Warnings = EntriesOf(result.Report), result.Sum, append(p.Notes, result.Notes...), result.Warnings
		for _, change := range result.Changes {
			p.Amounts = append(p.Amounts, Amounts{change.Report.Seller, change.Report.Month, change.Product, change.Old, change.New})
		}
	}
	if result != nil {
		for _, warning := range result.Doubts {
			p.FirstWarnings = append(p.FirstWarnings, warning.String())
		}
	}
	shown, err := json.Marshal(p)
	if err != nil {
		return err
	}
	p.Digest, p.Basis, upload.Preview = fingerprint(string(shown), fmt.Sprint(upload.Options)), state.Version, p
	return d.save(ctx, upload)
}

// withUpload starts a job that changes a waiting upload. One that has reached the wanted state
// meanwhile is left alone, so a second click does no harm.
func (d *Desk) withUpload(ctx context.Context, task Task, id, details string, wanted UploadState, change func(context.Context, *Upload) error) (*Job, error) {
	if _, err := d.Upload(ctx, id); err != nil {
		return nil, err
	}
	return d.start(ctx, task, id, details, func(ctx context.Context, _ func(int, int)) ([]byte, error) {
		return nil, d.locked(ctx, "uploads", func(ctx context.Context) error {
			switch upload, err := d.Upload(ctx, id); {
			case err != nil:
				return err
			case upload.State == Waiting:
				return change(ctx, upload)
			case upload.State == wanted:
				return nil
			}
			return problem.New(http.StatusConflict, "upload_decided")
		})
	})
}

// Read makes a waiting upload's preview, with these options in place of its own.
func (d *Desk) Read(ctx context.Context, id string, options []imports.Flag) (*Job, error) {
	return d.withUpload(ctx, Reading, id, fmt.Sprint(options), Waiting, func(ctx context.Context, upload *Upload) error {
		if err := checkOptions(upload.Kind, options); err != nil {
			return err
		}
		if fmt.Sprint(options) != fmt.Sprint(upload.Options) {
			if err := d.audit(ctx, access.UploadChanged, upload.File, fmt.Sprint(options)); err != nil {
				return err
			}
		}
		upload.Options = append([]imports.Flag{}, options...)
		return d.preview(ctx, upload)
	})
}

// Accept imports an upload, if that still does what the preview with this digest showed. Without
// a digest it goes by the latest preview.
func (d *Desk) Accept(ctx context.Context, id, digest string) (*Job, error) {
	if err := d.require(access.KeepBooks); err != nil {
		return nil, err
	}
	return d.withUpload(ctx, Accepting, id, digest, Accepted, func(ctx context.Context, upload *Upload) error {
		state, err := importer.ReadState(ctx, d.db)
		if err != nil {
			return err
		}
		if digest == "" && upload.Preview != nil {
			digest = upload.Preview.Digest
		}
		if upload.Preview == nil || upload.Preview.Basis != state.Version {
			if err := d.preview(ctx, upload); err != nil {
				return err
			}
		}
		if upload.Preview.Digest != digest {
			return problem.New(http.StatusConflict, "preview_changed")
		}
		if upload.Preview.Refusal != "" {
			return problem.Refused(errors.New(upload.Preview.Refusal))
		}
		if err := d.audit(ctx, access.UploadAccepted, upload.File, upload.SHA256); err != nil {
			return err
		}
		result, err := d.run(ctx, upload, false)
		if err != nil {
			return err
		}
		if result.Changed() {
			upload.Version = result.Version
		}
		return d.decide(ctx, upload, Accepted)
	})
}

// Reject drops a waiting upload. A seller may withdraw its own.
func (d *Desk) Reject(ctx context.Context, id string) (*Job, error) {
	return d.withUpload(ctx, Rejecting, id, "", Rejected, func(ctx context.Context, upload *Upload) error {
		if err := d.audit(ctx, access.UploadRejected, upload.File, upload.SHA256); err != nil {
			return err
		}
		return d.decide(ctx, upload, Rejected)
	})
}

// decide deletes the file, since it may hold more than the import reads.
func (d *Desk) decide(ctx context.Context, upload *Upload, state UploadState) error {
	upload.State, upload.DecidedAt, upload.DecidedBy = state, time.Now(), d.caller.Name
	if err := d.save(ctx, upload); err != nil {
		return err
	}
	_, err := d.db.Delete(d.bind(ctx, "id", upload.ID), "upload_files", "id = {id:String}")
	return err
}
