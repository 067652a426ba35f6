package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"kontrollwerk/internal/app/cli"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/sinks/export"
)

// monthValue is the required flag --month.
type monthValue struct{ berlin.Month }

func monthFlag(cmd *cobra.Command) *monthValue {
	month := new(monthValue)
	cmd.Flags().Var(month, "month", "the month, such as 2026-11")
	cobra.CheckErr(cmd.MarkFlagRequired("month"))
	return month
}

func (m *monthValue) Type() string { return "YYYY-MM" }

func (m *monthValue) String() string {
	if m.Month == 0 {
		return ""
	}
	return m.Month.String()
}

func (m *monthValue) Set(text string) error {
	if err := m.UnmarshalText([]byte(text)); err != nil {
		return err
	}
	if year := m.Start().Year(); year < 1990 || year > 2099 {
		return fmt.Errorf("want a year from 1990 to 2099")
	}
	return nil
}

// periodValues are the flags that name a month or a final account.
type periodValues struct {
	month, from, until monthValue
	year               string
}

func periodFlags(cmd *cobra.Command) *periodValues {
	p, flags := new(periodValues), cmd.Flags()
	flags.Var(&p.month, "month", "the month, such as 2026-11")
	flags.StringVar(&p.year, "year", "", "the final account of a calendar year, as `YYYY`")
	flags.Var(&p.from, "from", "the first month of any other final account")
	flags.Var(&p.until, "until", "its last month")
	cmd.MarkFlagsOneRequired("month", "year", "from")
	cmd.MarkFlagsMutuallyExclusive("month", "year", "from")
	cmd.MarkFlagsRequiredTogether("from", "until")
	return p
}

func (p *periodValues) period() (revenue.Period, error) {
	text := p.year
	switch {
	case p.month.Month != 0:
		return revenue.MonthOf(p.month.Month), nil
	case p.from.Month != 0:
		text = p.from.String() + ".." + p.until.String()
	}
	period, err := revenue.ParsePeriod(text)
	if p.from.Month == 0 && (err != nil || !period.Final) {
		return period, cli.Usagef("--year %.20q: want a year from 1990 to 2099", text)
	} else if err != nil {
		return period, cli.Usagef("%v", err)
	}
	return period, nil
}

// optionalScheme is nil without a path.
func optionalScheme(path string) (*scheme.Scheme, error) {
	if path == "" {
		return nil, nil
	}
	return scheme.Load(path)
}

// output is the flags --format, --output and --table.
type output struct {
	app    *cli.App
	format export.Format
	path   string
	table  string
}

func outputFlags(app *cli.App, cmd *cobra.Command) *output {
	o := &output{app: app}
	cmd.Flags().Var(&o.format, "format", "table, json, csv or xlsx (default: by the ending of --output, else table)")
	cmd.Flags().StringVarP(&o.path, "output", "o", "", "write to this `file` instead of standard output")
	cmd.Flags().StringVar(&o.table, "table", "", "write only the table with this `name`")
	cmd.PreRunE = func(*cobra.Command, []string) error { return o.check() }
	return o
}

func (o *output) check() error {
	if o.format == "" && o.format.Set(strings.ToLower(strings.TrimPrefix(filepath.Ext(o.path), "."))) != nil {
		o.format = export.Terminal
	}
	if o.format == export.XLSX && o.path == "" && cli.IsTerminal(o.app.Stdout) {
		return cli.Usagef("a workbook cannot be shown on a terminal: name a file with --output")
	}
	if _, err := os.Stat(filepath.Dir(o.path)); err != nil {
		return cli.Usagef("--output: %v", err)
	}
	return nil
}

// write leaves an existing file alone unless the whole result is ready.
func (o *output) write(render func(io.Writer, export.Format) error) error {
	if o.path == "" {
		return render(o.app.Stdout, o.format)
	}
	var content bytes.Buffer
	if err := render(&content, o.format); err != nil {
		return err
	}
	return os.WriteFile(o.path, content.Bytes(), 0o666)
}

func (o *output) writeTables(tables ...export.Table) error {
	chosen, err := o.choose(tables)
	if err != nil {
		return err
	}
	return o.write(func(w io.Writer, format export.Format) error { return export.Write(w, format, chosen...) })
}

func (o *output) choose(tables []export.Table) ([]export.Table, error) {
	if o.table == "" {
		return tables, nil
	}
	var keys []string
	for _, table := range tables {
		if table.Key == o.table {
			return []export.Table{table}, nil
		}
		keys = append(keys, table.Key)
	}
	return nil, cli.Usagef("--table %.40q: want one of %s", o.table, strings.Join(keys, ", "))
}
