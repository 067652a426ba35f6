package web

import (
	"errors"
	"io"
	"net/http"
	"time"
)

// uploadTime is how long the largest file may take to arrive.
const uploadTime = 10 * time.Minute

// part is a field of a multipart form. Only a file has a name.
type part struct {
	name    string
	content []byte
}

// readUpload keeps the form in memory, where ParseMultipartForm could write it to disk.
func readUpload(r *http.Request) (map[string]part, error) {
	parts, err := r.MultipartReader()
	if err != nil {
		return nil, bodyProblem(err, "bad_form")
	}
	fields := map[string]part{}
	for {
		next, err := parts.NextPart()
		if errors.Is(err, io.EOF) {
			return fields, nil
		} else if err != nil {
			return nil, bodyProblem(err, "bad_form")
		}
		content, err := io.ReadAll(next)
		if err != nil {
			return nil, bodyProblem(err, "bad_form")
		}
		fields[next.FormName()] = part{next.FileName(), content}
	}
}

// receive runs read on a body that may be large. The request's time starts anew after it.
func (c *call) receive(read func() error) error {
	select {
	case c.server.receiving <- struct{}{}:
		c.cleanup = append(c.cleanup, func() { <-c.server.receiving })
	case <-c.ctx.Done():
		return errBusy
	}
	// Both fail only on a connection that has no deadlines.
	connection := http.NewResponseController(c.w)
	_ = connection.SetReadDeadline(time.Now().Add(uploadTime))
	_ = connection.SetWriteDeadline(time.Now().Add(uploadTime + c.server.settings.Timeout))
	err := read()
	c.startClock()
	return err
}
