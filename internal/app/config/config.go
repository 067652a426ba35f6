// Package config fills settings structs from KONTROLLWERK_* variables. Each struct lives
// in the package that uses it, with go-envconfig tags that leave the prefix out.
package config

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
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
		return settings, fmt.Errorf("setting %s: %w", source.last, plainly(err))
	}
	if err := setting.Check(settings); err != nil {
		return settings, err
	}
	if validator, ok := any(&settings).(Validator); ok {
		return settings, validator.Validate()
	}
	return settings, nil
}

// plainly says what a value should look like, since the parsers' errors name Go fields and functions.
func plainly(err error) error {
	if number, ok := errors.AsType[*strconv.NumError](err); ok {
		wanted := map[string]string{"ParseBool": "true or false", "ParseFloat": "a number such as 2.5", "ParseUint": "a whole number from 0"}
		if errors.Is(err, strconv.ErrRange) {
			return fmt.Errorf("%s is out of range", number.Num)
		}
		return fmt.Errorf("want %s, not %q", cmp.Or(wanted[number.Func], "a whole number"), number.Num)
	}
	if _, cause, isDuration := strings.Cut(err.Error(), ": time: "); isDuration {
		return fmt.Errorf("want a duration such as 90s, 15m or 72h: %s", cause)
	}
	return err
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
