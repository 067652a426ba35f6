package cli

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/app/config"
)

type logSettings struct {
	// Level is debug, info, warn or error.
	Level zerolog.Level `env:"LOG_LEVEL, default=info"`
	// Format is json, text or auto: text on a terminal, else json.
	Format string `env:"LOG_FORMAT, default=auto"`
}

func newLogger(ctx context.Context, w io.Writer) (zerolog.Logger, error) {
	settings, err := config.Load[logSettings](ctx)
	if err != nil {
		return zerolog.Nop(), err
	}
	terminal := IsTerminal(w)
	switch {
	case settings.Format == "text", settings.Format == "auto" && terminal:
		w = zerolog.ConsoleWriter{Out: w, NoColor: !terminal, TimeFormat: time.TimeOnly}
	case settings.Format != "json" && settings.Format != "auto":
		return zerolog.Nop(), fmt.Errorf("setting KONTROLLWERK_LOG_FORMAT is %q: want auto, json or text", settings.Format)
	}
	return zerolog.New(zerolog.SyncWriter(w)).Level(settings.Level).With().Timestamp().Logger(), nil
}
