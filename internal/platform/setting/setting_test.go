package setting

import (
	"math"
	"testing"
	"time"
)

type inner struct {
	Pause time.Duration `env:"PAUSE, default=2s" want:"1s.."`
}

type outer struct {
	Size  uint    `env:"SIZE, default=5" want:"1..10"`
	Share float64 `env:"SHARE" want:"..0.5"`
	Free  int     `env:"FREE"`
	Inner inner
}

func TestCheck(t *testing.T) {
	second := inner{time.Second}
	for settings, want := range map[outer]string{
		{Size: 1, Share: 0.5, Free: -1, Inner: second}: "",
		{Size: 10, Share: -3, Inner: second}:           "",
		{Size: 0, Inner: second}:                       "setting KONTROLLWERK_SIZE: want 1 to 10, not 0",
		{Size: 11, Inner: second}:                      "setting KONTROLLWERK_SIZE: want 1 to 10, not 11",
		{Size: 1, Share: 0.6, Inner: second}:           "setting KONTROLLWERK_SHARE: want at most 0.5, not 0.6",
		{Size: 1, Share: math.NaN(), Inner: second}:    "setting KONTROLLWERK_SHARE: want at most 0.5, not NaN",
		{Size: 1, Inner: inner{time.Millisecond}}:      "setting KONTROLLWERK_PAUSE: want at least 1s, not 1ms",
	} {
		got := ""
		if err := Check(settings); err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%+v: got %q, want %q", settings, got, want)
		}
	}
}
