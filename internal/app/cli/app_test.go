package cli

import (
	"errors"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestExitCodes(t *testing.T) {
	newRoot := func(*App) *cobra.Command {
		root := &cobra.Command{Use: "tool"}
		root.AddCommand(&cobra.Command{Use: "do", Args: cobra.ExactArgs(1), RunE: func(_ *cobra.Command, args []string) error {
			return map[string]error{"badly": errors.New("it broke"), "wrongly": Usagef("not so")}[args[0]]
		}})
		return root
	}
	for line, want := range map[string]int{
		"do well": 0, "--help": 0, "--version": 0, "completion bash": 0,
		"do badly":   1,
		"do wrongly": 2, "do": 2, "do well --flag": 2, "other": 2, "": 2,
	} {
		var out, log strings.Builder
		app := &App{Stdout: &out, Stderr: &log}
		if got := app.Run(t.Context(), newRoot, strings.Fields(line)); got != want {
			t.Errorf("tool %s: exit code %d, want %d", line, got, want)
		}
		if want != 0 && (out.Len() > 0 || log.Len() == 0) {
			t.Errorf("tool %s: wrote %q as a result and %q as an error", line, out.String(), log.String())
		}
	}
}
