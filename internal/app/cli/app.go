// Package cli is what the commands share: logging, signals, exit codes and opening the store.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// Version is set by the linker in a release build.
var Version = "development"

// The exit codes.
const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
)

// App is the surroundings of a running command. Results go to Stdout; logs and
// progress go to Stderr.
type App struct {
	Stdin  io.Reader
	Stdout io.Writer
	Stderr io.Writer
	Log    zerolog.Logger
}

// Main runs the command that newRoot builds, and exits. The first SIGINT or SIGTERM
// cancels its context, so that it can drain. A second one kills it.
func Main(newRoot func(*App) *cobra.Command) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	app := &App{Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr}
	os.Exit(app.Run(ctx, newRoot, os.Args[1:]))
}

// Run runs the command with these arguments and returns its exit code.
func (a *App) Run(ctx context.Context, newRoot func(*App) *cobra.Command, args []string) int {
	root := newRoot(a)
	root.Version = Version
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetArgs(append([]string{}, args...)) // cobra reads os.Args in place of nil
	root.SetIn(a.Stdin)
	root.SetOut(a.Stdout)
	root.SetErr(a.Stderr)
	started := false
	a.prepare(root, &started)

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitDone
	}
	fmt.Fprintf(a.Stderr, "%s: %v\n", cmd.CommandPath(), err)
	if started && !errors.As(err, new(usageError)) {
		return exitFailed
	}
	fmt.Fprintf(a.Stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
	return exitUsage
}

// prepare gives each command its logger, and notes when one starts: all that cobra
// refuses before then is wrong usage.
func (a *App) prepare(cmd *cobra.Command, started *bool) {
	for _, child := range cmd.Commands() {
		a.prepare(child, started)
	}
	run := cmd.RunE
	if run == nil {
		run = needSubcommand
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		*started = true
		if a.Log, err = newLogger(cmd.Context(), a.Stderr); err != nil {
			return err
		}
		return run(cmd, args)
	}
}

func needSubcommand(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return Usagef("unknown command %q", args[0])
	}
	fmt.Fprintln(cmd.ErrOrStderr(), cmd.UsageString())
	return Usagef("name one of the commands")
}

type usageError struct{ error }

// Usagef is an error in how the command was called. It gives exit code 2.
func Usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// IsTerminal reports whether a person watches what is written to w.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
