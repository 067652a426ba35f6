package main

import (
	"context"
	"os"
	"path/filepath"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/lab/simulate"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/pipeline"
	"kontrollwerk/tariffs"
)

// addMonth takes a simulated month through the whole product, in a store of its own.
func (s scores) addMonth(ctx context.Context, options simulate.Options) error {
	dir, err := os.MkdirTemp("", "fraudstudy")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	settings, err := config.Load[store.Settings](ctx)
	if err != nil {
		return err
	}
	db, err := store.Open(ctx, store.Settings{Data: filepath.Join(dir, "data"), Library: settings.Library, SpillMiB: settings.SpillMiB}, zerolog.Nop())
	if err != nil {
		return err
	}
	defer db.Close()
	return s.addMonthTo(ctx, db, filepath.Join(dir, "world"), options)
}

func (s scores) addMonthTo(ctx context.Context, db *store.Store, world string, options simulate.Options) error {
	if _, err := simulate.WriteDir(ctx, world, options, simulate.JSONLines); err != nil {
		return err
	}
	for _, kind := range []importer.Kind{tariffs.Keys.Importer(), tariffs.Revocations.Importer(), tariffs.Products.Importer(), tariffs.Areas.Importer(), tariffs.Stops.Importer(), tariffs.Blocklist.Importer(), sales.Totals()} {
		if _, err := importer.Import(ctx, db, kind, importer.Options{Paths: []string{filepath.Join(world, simulate.MasterFolder, kind.Name)}}); err != nil {
			return err
		}
	}
	settings, err := config.Load[pipeline.Settings](ctx)
	if err != nil {
		return err
	}
	p, err := pipeline.Open(ctx, db, settings, zerolog.Nop())
	if err != nil {
		return err
	}
	if _, err := p.RunFiles(ctx, pipeline.Files{Paths: []string{filepath.Join(world, simulate.JSONLines.EventsFile())}}); err != nil {
		return err
	}
	thresholds, err := config.Load[fraud.Settings](ctx)
	if err != nil {
		return err
	}
	if _, err := fraud.Update(ctx, db, thresholds); err != nil {
		return err
	}
	return s.addStore(ctx, db, filepath.Join(world, simulate.LabelsFile))
}
