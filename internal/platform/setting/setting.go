// Package setting checks settings and words what is wrong with them. A number's or a duration's
// range stands beside its name and default, and either end may be left out:
//
//	BatchSize int `env:"BATCH_SIZE, default=16384" want:"1..1048576"`
package setting

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// Prefix starts the name of every setting's variable.
const Prefix = "KONTROLLWERK_"

// Errorf is an error about the setting with that name, given without Prefix.
func Errorf(name, format string, values ...any) error {
	return fmt.Errorf("setting %s%s: %w", Prefix, name, fmt.Errorf(format, values...))
}

// Check names the first field of a settings struct, or of one inside it, that is out of its range.
func Check(settings any) error { return checkFields(reflect.ValueOf(settings)) }

func checkFields(settings reflect.Value) error {
	for field, value := range settings.Fields() {
		var err error
		if want, limited := field.Tag.Lookup("want"); limited {
			name, _, _ := strings.Cut(field.Tag.Get("env"), ",")
			err = checkRange(name, value, want)
		} else if value.Kind() == reflect.Struct && field.IsExported() {
			err = checkFields(value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func checkRange(name string, value reflect.Value, want string) error {
	low, high, _ := strings.Cut(want, "..")
	number := value.Convert(reflect.TypeFor[float64]()).Float()
	if (low == "" || number >= bound(low)) && (high == "" || number <= bound(high)) {
		return nil
	}
	switch {
	case low == "":
		return Errorf(name, "want at most %s, not %v", high, value)
	case high == "":
		return Errorf(name, "want at least %s, not %v", low, value)
	}
	return Errorf(name, "want %s to %s, not %v", low, high, value)
}

// bound panics on a mistyped tag, which the first load of those settings shows.
func bound(text string) float64 {
	if number, err := strconv.ParseFloat(text, 64); err == nil {
		return number
	}
	duration, err := time.ParseDuration(text)
	if err != nil {
		panic(err)
	}
	return float64(duration)
}
