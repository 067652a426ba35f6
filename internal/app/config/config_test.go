package config

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

type sample struct {
	Size     int           `env:"SAMPLE_SIZE, default=7"`
	Password string        `env:"SAMPLE_PASSWORD"`
	Grace    time.Duration `env:"SAMPLE_GRACE"`
	Speed    float64       `env:"SAMPLE_SPEED"`
}

func (s sample) Validate() error {
	if s.Size < 0 {
		return errors.New("negative size")
	}
	return nil
}

func TestSecretComesFromAFileAndEmptyMeansDefault(t *testing.T) {
	path := filepath.Join(t.TempDir(), "password")
	if err := os.WriteFile(path, []byte("s3cret \r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("KONTROLLWERK_SAMPLE_PASSWORD_FILE", path)
	t.Setenv("KONTROLLWERK_SAMPLE_SIZE", "")
	got, err := Load[sample](t.Context())
	if want := (sample{Size: 7, Password: "s3cret "}); err != nil || got != want {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for _, c := range []struct{ name, value, want string }{
		{"KONTROLLWERK_SAMPLE_SIZE", "many", `KONTROLLWERK_SAMPLE_SIZE: want a whole number, not "many"`},
		{"KONTROLLWERK_SAMPLE_SPEED", "2,5", `KONTROLLWERK_SAMPLE_SPEED: want a number such as 2.5, not "2,5"`},
		{"KONTROLLWERK_SAMPLE_GRACE", "3d", "KONTROLLWERK_SAMPLE_GRACE: want a duration such as 90s, 15m or 72h"},
		{"KONTROLLWERK_SAMPLE_SIZE", "-1", "negative size"},
		{"KONTROLLWERK_SAMPLE_PASSWORD_FILE", "no-such-file", "KONTROLLWERK_SAMPLE_PASSWORD_FILE"},
	} {
		t.Run(c.value, func(t *testing.T) {
			t.Setenv(c.name, c.value)
			if _, err := Load[sample](t.Context()); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("error %v does not mention %s", err, c.want)
			}
		})
	}
}
