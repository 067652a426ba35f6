package web

import (
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"kontrollwerk/internal/web/access"
	"kontrollwerk/sinks/export"
)

var parsedDescription = sync.OnceValue(func() *openapi3.T {
	for _, file := range []string{"text/csv", "application/pdf", export.XLSX.ContentType()} {
		openapi3filter.RegisterBodyDecoder(file, openapi3filter.FileBodyDecoder)
	}
	return must(openapi3.NewLoader().LoadFromData(must(description())))
})

// described checks a reply of the API against its description, and passes it on.
func (s *site) described(got reply) reply {
	s.Helper()
	mux, spec := http.NewServeMux(), parsedDescription()
	for path := range spec.Paths.Map() {
		mux.Handle(path, http.NotFoundHandler())
	}
	_, path := mux.Handler(got.Request)
	item, method := spec.Paths.Value(path), got.Request.Method
	request := &openapi3filter.RequestValidationInput{
		Request: got.Request, Route: &routers.Route{Spec: spec, PathItem: item, Method: method, Operation: item.GetOperation(method)},
	}
	if err := openapi3filter.ValidateResponse(s.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: request, Status: got.StatusCode, Header: got.Header, Body: io.NopCloser(strings.NewReader(got.body)),
		Options: &openapi3filter.Options{IncludeResponseStatus: true},
	}); err != nil {
		s.Errorf("%s %s: %.600v", method, got.Request.URL.RequestURI(), err)
	}
	return got
}

func TestRepliesMatchTheDescription(t *testing.T) {
	s := newNetwork(t)
	s.ingest(`{"type":"scan","operator":1,"terminal":"t","time":"2026-11-09T08:00:00","payload":"00ff"}`, ourPV.sale(1, 5),
		strings.Replace(ourPV.control(1, 1, "2026-11-09T09:00:00"), "51.2", `"north"`, 1))
	s.ingestShift(ourOperator)
	s.count()
	s.doubt("lead")
	spec := parsedDescription()
	s.check(spec.Validate(t.Context()))

	admin, operator := s.token(access.Admin, 0), s.token(access.Operator, 21901)
	bodies := map[string]string{"status": `{"status":"confirmed","note":"why"}`, "assignee": `{"assignee":"admin-0"}`, "notes": `{"note":"seen"}`, "inspect": "no barcode"}
	served := map[string]bool{}
	for _, r := range routes() {
		item := spec.Paths.Value(r.path)
		if item == nil || item.GetOperation(r.method) == nil {
			if strings.HasPrefix(r.path, apiPrefix) {
				t.Errorf("%s %s is not described", r.method, r.path)
			}
			continue
		}
		served[r.path] = true
		path, body := pathOf(r, s.ours), ""
		s.described(s.do("", r.method, path, ""))
		if r.method != http.MethodGet {
			if body = bodies[filepath.Base(r.path)]; body == "" {
				continue // the test of the month-end checks those
			}
		}
		for _, variant := range variants(r, path) {
			got := s.described(s.do(admin, r.method, variant, body))
			s.wantStatus(http.StatusOK, got)
			if strings.Contains(got.body, `"items":[]`) {
				t.Errorf("%s has no row to check", variant)
			}
		}
		s.described(s.do(operator, r.method, path, body))
	}
	if len(served) != spec.Paths.Len() {
		t.Errorf("%d paths are described, and %d of them served", spec.Paths.Len(), len(served))
	}
}
