// Package checkup tries what `ingest run` needs, and says what to mend. It stores nothing.
package checkup

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/privacy"
	"kontrollwerk/internal/store"
	"kontrollwerk/pipeline"
	"kontrollwerk/sinks/topics"
)

// Status is how a check came out.
type Status string

// The statuses.
const (
	OK      Status = "ok"
	Warning Status = "warning"
	Failed  Status = "failed"
	Skipped Status = "skipped"
)

// Result is one line of the report.
type Result struct {
	Check   string `json:"check"`
	Status  Status `json:"status"`
	Message string `json:"message"`
}

func result(check string, status Status, format string, args ...any) Result {
	return Result{check, status, fmt.Sprintf(format, args...)}
}

// Options are what the command line decides.
type Options struct {
	Store func() (store.Settings, error)
	Kafka func() (pipeline.KafkaSettings, error)
	// Timeout bounds the checks of each service.
	Timeout time.Duration
	Log     zerolog.Logger
}

// Run passes each result to report as soon as it is known.
func Run(ctx context.Context, options Options, report func(Result)) {
	settings, settingsErr := config.Load[pipeline.Settings](ctx)
	storeSettings, storeErr := options.Store()
	kafkaSettings, kafkaErr := options.Kafka()
	whyRejected, parserErr := pipeline.NewMessageCheck(settings)
	retention, retentionErr := config.Load[privacy.Retention](ctx)
	_, fraudErr := config.Load[fraud.Settings](ctx)
	_, topicsErr := config.Load[topics.Settings](ctx)
	for _, r := range checkSettings(retention, settingsErr, settings.Retention.Validate(), storeErr, kafkaErr, parserErr, retentionErr, fraudErr, topicsErr) {
		report(r)
	}
	for _, service := range []struct {
		name        string
		settingsErr error
		check       func(context.Context) []Result
	}{
		{"store", errors.Join(storeErr, settingsErr), func(ctx context.Context) []Result {
			return checkStore(ctx, storeSettings, settings.Vault, options.Log)
		}},
		{"registry", parserErr, func(ctx context.Context) []Result { return checkRegistry(ctx, settings.Formats.Settings) }},
		{"kafka", errors.Join(kafkaErr, parserErr), func(ctx context.Context) []Result { return checkKafka(ctx, kafkaSettings, whyRejected) }},
	} {
		if service.settingsErr != nil {
			report(result(service.name, Skipped, "mend the settings first"))
			continue
		}
		for _, r := range within(ctx, options.Timeout, service.name, service.check) {
			report(r)
		}
	}
}

func checkSettings(retention privacy.Retention, errs ...error) (results []Result) {
	for _, unknown := range config.FindUnknown(os.Environ()) {
		advice := "see docs/reference/settings.md"
		if unknown.Meant != "" {
			advice = "did you mean " + unknown.Meant + "?"
		}
		results = append(results, result("settings", Failed, "%s is no setting and has no effect: %s", unknown.Name, advice))
	}
	for _, err := range errs {
		// Several parts read Kafka's settings.
		if failure := result("settings", Failed, "%v", err); err != nil && !slices.Contains(results, failure) {
			results = append(results, failure)
		}
	}
	if warning := retention.Warning(); warning != "" {
		results = append(results, result("settings", Warning, "%s", warning))
	}
	if len(results) == 0 {
		return []Result{result("settings", OK, "no unknown name, and no invalid value for ingest, fraud rules, topics or retention")}
	}
	return results
}

// within leaves a check behind that does not heed its context.
func within(ctx context.Context, timeout time.Duration, name string, check func(context.Context) []Result) []Result {
	const grace = time.Second
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	done := make(chan []Result, 1)
	go func() { done <- check(ctx) }()
	select {
	case results := <-done:
		return results
	case <-time.After(timeout + grace):
		return []Result{result(name, Failed, "no answer within %s: check its address, TLS and firewalls, or raise --timeout", timeout)}
	}
}
