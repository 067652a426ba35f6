package desk

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/app/imports"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
	"kontrollwerk/schemas/model"
)

// Limits on uploads.
const (
	MaxUpload = 64 << 20
	// MaxWaiting is how many files of one person may wait for a decision.
	MaxWaiting = 20
	maxListed  = 1000
	// waitingTime is that of the TTL of upload_files.
	waitingTime = 30 * 24 * time.Hour
)

// UploadState says what became of an upload.
type UploadState string

// The states.
const (
	Waiting  UploadState = "waiting"
	Accepted UploadState = "accepted"
	Rejected UploadState = "rejected"
	Lapsed   UploadState = "lapsed"
)

// Upload is a file that changes nothing until an analyst accepts it.
type Upload struct {
	ID      string         `json:"id"`
	Kind    string         `json:"kind"`
	File    string         `json:"file"`
	SHA256  string         `json:"sha256"`
	Options []imports.Flag `json:"options"`

	UploadedAt time.Time   `json:"uploaded_at"`
	UploadedBy string      `json:"uploaded_by"`
	Seller     model.OrgID `json:"seller,omitempty"` // set if a seller handed it in

	State     UploadState `json:"state"`
	DecidedAt time.Time   `json:"decided_at,omitzero"`
	DecidedBy string      `json:"decided_by,omitempty"`
	// Version is the import's, if accepting it changed anything.
	Version uint32 `json:"version,omitempty"`

	Preview *Preview `json:"preview"` // nil until it has been read
}

// Kinds are those that the caller may upload, sales first.
func (d *Desk) Kinds() []string {
	kinds := []string{imports.Sales}
	for _, kind := range imports.Kinds() {
		if d.caller.May(access.KeepBooks) && kind.Name != imports.Sales {
			kinds = append(kinds, kind.Name)
		}
	}
	return kinds
}

func fingerprint(parts ...string) string {
	return fmt.Sprintf("%.12x", sha256.Sum256(fmt.Appendf(nil, "%q", parts)))
}

// HandIn keeps a file and starts to read it. The job's subject is the upload's id.
func (d *Desk) HandIn(ctx context.Context, kind, file string, options []imports.Flag, content []byte) (*Job, error) {
	if err := d.require(access.HandIn); err != nil {
		return nil, err
	}
	if kinds := d.Kinds(); !slices.Contains(kinds, kind) {
		return nil, problem.BadRequest("bad_choice", "kind", kind, strings.Join(kinds, ", "))
	}
	if len(content) == 0 {
		return nil, problem.BadRequest("no_file")
	}
	if err := checkOptions(kind, options); err != nil {
		return nil, err
	}
	upload := &Upload{
		Kind: kind, File: imports.FileName(file), SHA256: fmt.Sprintf("%x", sha256.Sum256(content)), Options: options,
		UploadedAt: time.Now(), UploadedBy: d.caller.Name, Seller: d.caller.Org, State: Waiting,
	}
	if err := d.locked(ctx, "hand-in", func(ctx context.Context) error { return d.keep(ctx, upload, content) }); err != nil {
		return nil, err
	}
	return d.Read(ctx, upload.ID, options)
}

// keep gives the upload its id, which is that of the same file if that is waiting already.
func (d *Desk) keep(ctx context.Context, upload *Upload, content []byte) error {
	all, err := d.Uploads(ctx)
	if err != nil {
		return err
	}
	waiting := slices.DeleteFunc(all, func(u *Upload) bool { return u.State != Waiting || u.UploadedBy != d.caller.Name })
	for _, other := range waiting {
		if other.Kind == upload.Kind && other.File == upload.File && other.SHA256 == upload.SHA256 {
			upload.ID = other.ID
			return nil
		}
	}
	if len(waiting) >= MaxWaiting {
		return problem.New(http.StatusConflict, "many_waiting", fmt.Sprint(MaxWaiting))
	}
	upload.ID = fingerprint(upload.SHA256, upload.UploadedBy, upload.UploadedAt.String())
	if err := d.audit(ctx, access.FileUploaded, upload.File, upload.SHA256); err != nil {
		return err
	}
	if err := d.db.Insert(ctx, "upload_files", nil, func(batch driver.Batch) error {
		return batch.Append(upload.ID, upload.UploadedAt, string(content))
	}); err != nil {
		return fmt.Errorf("keep the file: %w", err)
	}
	return d.save(ctx, upload)
}

func checkOptions(kind string, options []imports.Flag) error {
	if err := imports.CheckFlags(kind, options); err != nil {
		refusal := problem.Refused(err)
		refusal.Status = http.StatusBadRequest
		return refusal
	}
	return nil
}

func (d *Desk) save(ctx context.Context, upload *Upload) error {
	head := *upload
	head.Preview = nil
	body, err := json.Marshal(head)
	if err != nil {
		return err
	}
	preview, err := json.Marshal(upload.Preview)
	if err != nil {
		return err
	}
	return d.db.Insert(ctx, "upload_rows", nil, func(batch driver.Batch) error {
		return batch.Append(upload.ID, time.Now(), upload.UploadedAt, uint32(upload.Seller), upload.State == Waiting, string(body), string(preview))
	})
}

// Uploads lists the latest without their previews, those that wait first. A seller gets its own.
func (d *Desk) Uploads(ctx context.Context) ([]*Upload, error) {
	return d.uploads(ctx, "", fmt.Sprint("SELECT body, 'null' FROM upload_rows FINAL WHERE ", ownRows, " ORDER BY waiting DESC, uploaded_at DESC LIMIT ", maxListed))
}

// Upload gives one with its preview.
func (d *Desk) Upload(ctx context.Context, id string) (*Upload, error) {
	found, err := d.uploads(ctx, id, "SELECT body, preview FROM upload_rows FINAL WHERE id = {id:String} AND "+ownRows)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, problem.NotFound("no_upload")
	}
	return found[0], nil
}

func (d *Desk) uploads(ctx context.Context, id, query string) ([]*Upload, error) {
	if err := d.require(access.HandIn); err != nil {
		return nil, err
	}
	return store.Collect(d.bind(ctx, "id", id), d.db, query, func(row store.Row) (upload *Upload, err error) {
		var body, preview string
		if err := row.Scan(&body, &preview); err != nil {
			return nil, err
		}
		if err := json.Unmarshal([]byte(body), &upload); err != nil {
			return nil, err
		}
		if upload.State == Waiting && time.Since(upload.UploadedAt) > waitingTime {
			upload.State = Lapsed
		}
		return upload, json.Unmarshal([]byte(preview), &upload.Preview)
	})
}
