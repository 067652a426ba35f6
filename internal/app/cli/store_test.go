package cli

import (
	"context"
	"io"
	"testing"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/store"
)

func TestBackgroundWorkEndsWithTheStore(t *testing.T) {
	var stopped func() bool
	app := &App{Stdout: io.Discard, Stderr: io.Discard}
	code := app.Run(t.Context(), func(app *App) *cobra.Command {
		cmd := app.StoreCommand(&cobra.Command{Use: "tool"}, func(ctx context.Context, _ *store.Store, _ []string) error {
			stopped = func() bool { return ctx.Err() != nil }
			return nil
		})
		cmd.PostRun = func(*cobra.Command, []string) {
			if !stopped() {
				t.Error("the command's context outlives its store")
			}
		}
		return cmd
	}, []string{"--data", t.TempDir()})
	if code != 0 {
		t.Fatal("exit code", code)
	}
}
