// Package config fills settings structs from KONTROLLWERK_* variables. Each struct lives
// in the package that uses it, with go-envconfig tags that leave the prefix out.
package config

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/sethvargo/go-envconfig"

	"kontrollwerk/internal/platform/setting"
)

const prefix = setting.Prefix

// Validator is implemented by settings that have rules beyond their types and `want` tags.
type Validator interface{ Validate() error }

// Load reads the settings T from the environment. NAME_FILE names a file that holds
// the value of NAME, which is how secrets are mounted.
func Load[T any](ctx context.Context) (T, error) {
	var settings T
	source := &environment{}
	err := envconfig.ProcessWith(ctx, &envconfig.Config{Target: &settings, Lookuper: source})
	if source.err != nil {
		return settings, source.err
	}
	if err != nil {
		return settings, fmt.Errorf("setting %s: %w", source.last, err)
	}
	if err := setting.Check(settings); err != nil {
		return settings, err
	}
	if validator, ok := any(&settings).(Validator); ok {
		return settings, validator.Validate()
	}
	return settings, nil
}

// environment remembers the last name asked for, since envconfig's errors name only the Go field.
type environment struct {
	last string
	err  error
}

// Lookup treats an empty variable as unset, as Compose and Helm users expect.
func (e *environment) Lookup(key string) (string, bool) {
	e.last = prefix + key
	value, path := os.Getenv(e.last), os.Getenv(e.last+"_FILE")
	if path == "" {
		return value, value != ""
	}
	if value != "" {
		e.err = errors.Join(e.err, fmt.Errorf("settings %[1]s and %[1]s_FILE are both set: keep one", e.last))
	}
	content, err := os.ReadFile(path)
	if err != nil {
		e.err = errors.Join(e.err, fmt.Errorf("setting %s_FILE: %w", e.last, err))
	}
	value = strings.TrimRight(strings.TrimPrefix(string(content), "\ufeff"), "\r\n")
	return value, value != ""
}
