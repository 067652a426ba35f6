package web

import (
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"kontrollwerk/internal/web/access"
	"kontrollwerk/sinks/export"
)

func TestRepliesMatchTheDescription(t *testing.T) {
	s := newNetwork(t)
	s.ingest(`{"type":"scan","operator":1,"terminal":"t","time":"2026-11-09T08:00:00","payload":"00ff"}`)
	s.count()
	description := must(openapi3.NewLoader().LoadFromData([]byte(s.ok("", "/openapi.json"))))
	s.check(description.Validate(t.Context()))
	for _, file := range []string{"text/csv", export.XLSX.ContentType()} {
		openapi3filter.RegisterBodyDecoder(file, openapi3filter.FileBodyDecoder)
	}
	validate := func(r route, got reply) {
		t.Helper()
		item := description.Paths.Value(r.path)
		request := &openapi3filter.RequestValidationInput{
			Request: got.Request, Route: &routers.Route{Spec: description, PathItem: item, Method: r.method, Operation: item.GetOperation(r.method)},
		}
		if err := openapi3filter.ValidateResponse(t.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: request, Status: got.StatusCode, Header: got.Header, Body: io.NopCloser(strings.NewReader(got.body)),
			Options: &openapi3filter.Options{IncludeResponseStatus: true},
		}); err != nil {
			t.Errorf("%s %s: %.600v", r.method, got.Request.URL.RequestURI(), err)
		}
	}

	admin, operator, finding := s.token(access.Admin, 0), s.token(access.Operator, 21901), ours
	bodies := map[string]string{"status": `{"status":"confirmed","note":"why"}`, "assignee": `{"assignee":"admin-0"}`, "notes": `{"note":"seen"}`, "inspect": "no barcode"}
	described := 0
	for _, r := range routes() {
		item := description.Paths.Value(r.path)
		if item == nil || item.GetOperation(r.method) == nil {
			if strings.HasPrefix(r.path, apiPrefix) {
				t.Errorf("%s %s is not described", r.method, r.path)
			}
			continue
		}
		described++
		body := ""
		if r.method != http.MethodGet {
			body = bodies[filepath.Base(r.path)]
		}
		path := pathOf(r, finding, ourPV.ticket(2), ourOperator)
		for _, variant := range variants(r, path) {
			got := s.do(admin, r.method, variant, body)
			s.wantStatus(http.StatusOK, got)
			if strings.Contains(got.body, `"items":[]`) {
				t.Errorf("%s has no row to check", variant)
			}
			validate(r, got)
		}
		validate(r, s.do(operator, r.method, path, body))
		validate(r, s.do("", r.method, path, ""))
	}
	if described != description.Paths.Len() {
		t.Errorf("%d paths are described, and %d of them served", description.Paths.Len(), described)
	}
}
