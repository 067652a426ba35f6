package config

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"kontrollwerk/internal/lab/testenv"
)

var (
	settingTag = regexp.MustCompile("`env:\"([A-Z0-9_]+)(?:, ?default=([^\"]*))?[^`]*`")
	settingRow = regexp.MustCompile("(?m)^\\| `([A-Z0-9_]+)` \\| *(?:`([^`]*)`)?[^|]*\\|[^|]+\\| *[^ |]")
)

func addMatches(t *testing.T, defaults map[string]string, pattern *regexp.Regexp, path string) {
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range pattern.FindAllStringSubmatch(string(content), -1) {
		defaults[match[1]] = match[2]
	}
}

func TestTheManualAndTheNamesMatchTheStructs(t *testing.T) {
	root, declared, documented := testenv.Root(t), map[string]string{}, map[string]string{}
	err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
			addMatches(t, declared, settingTag, path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	addMatches(t, documented, settingRow, filepath.Join(root, "docs", "reference", "settings.md"))
	listed := strings.Fields(namesText)
	for _, name := range slices.Sorted(maps.Keys(declared)) {
		if given, ok := documented[name]; !ok || given != declared[name] {
			t.Errorf("docs/reference/settings.md needs a row for %s with the default %q", name, declared[name])
		}
		if !slices.Contains(listed, name) {
			t.Errorf("names.txt lacks %s", name)
		}
	}
	for _, name := range slices.AppendSeq(listed, maps.Keys(documented)) {
		if _, ok := declared[name]; !ok {
			t.Errorf("%s is listed or documented, but no struct has it", name)
		}
	}
}

func TestFindUnknown(t *testing.T) {
	for _, fine := range strings.Fields(`PATH KONTROLLWERK_SECRET KONTROLLWERK_SECRET_FILE KONTROLLWERK_WEB_TLS_KEY_FILE KONTROLLWERK_TEST_CLICKHOUSE_DSN
		KONTROLLWERK_DASHBOARD_SERVICE_HOST KONTROLLWERK_INGEST_PORT_9100_TCP KONTROLLWERK_PORT`) {
		if unknown := FindUnknown([]string{fine + "=x"}); len(unknown) > 0 {
			t.Errorf("%s: %v", fine, unknown)
		}
	}
	for name, meant := range map[string]string{
		"KONTROLLWERK_KAFKA_GRUOP":   "KONTROLLWERK_KAFKA_GROUP",
		"KONTROLWERK_SECRET":         "KONTROLLWERK_SECRET",
		"kontrollwerk_data":          "KONTROLLWERK_DATA",
		"KONTROLLWERK_SECERT_FILE":   "KONTROLLWERK_SECRET_FILE",
		"KONTROLLWERK_BROKERS":       "KONTROLLWERK_KAFKA_BROKERS",
		"KONTROLLWERK_NOTHING_ALIKE": "",
	} {
		if unknown := FindUnknown([]string{name + "=x"}); !slices.Equal(unknown, []Unknown{{name, meant}}) {
			t.Errorf("%s: %v, want %q", name, unknown, meant)
		}
	}
}
