package monthbench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/lab/bench"
	"kontrollwerk/internal/web"
)

var pages = []string{
	"/", "/?operator=7&tariff=VRR", "/revenue", "/revenue/2026-01?receiver=7", "/fraud", "/fraud/{id}",
	"/tariffs", "/quality", "/tickets", "/tickets?ticket=vdv:2:1", "/tickets?q=1",
	"/month-end?month=2026-01", "/inputs", "/partners/7", "/sales?month=2026-01",
}

func dashboard(page string) string { return fmt.Sprintf("Month: dashboard page `%s`", page) }

func (m *measurement) visitPages(ctx context.Context) error {
	const visits = 3
	settings, err := config.Load[web.Settings](ctx)
	if err != nil {
		return err
	}
	var finding string
	if err := m.db.QueryRow(ctx, "SELECT argMax(id, evidence_count) FROM findings").Scan(&finding); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	address, served := make(chan string), make(chan error)
	go func() {
		local := web.Settings{Listen: "127.0.0.1:0", Timeout: settings.Timeout}
		served <- web.Serve(ctx, m.db, local, zerolog.Nop(), func(url string) { address <- url })
	}()
	select {
	case failure := <-served:
		return failure
	case url := <-address:
		for _, page := range pages {
			m.results[dashboard(page)] = bench.Result{Work: bench.CPU(visits, func() {
				for range visits {
					err = errors.Join(err, visit(url+strings.Replace(page, "{id}", finding, 1)))
				}
			})}
		}
	}
	stop()
	return errors.Join(err, <-served)
}

func visit(url string) error {
	response, err := http.Get(url)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", url, response.Status)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return err
}
