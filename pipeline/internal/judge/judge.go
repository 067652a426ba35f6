// Package judge turns a control into a judgement: it decodes and verifies the barcode, adds
// what the master data knows, and runs the checks.
package judge

import (
	"errors"
	"fmt"
	"time"

	"kontrollwerk/internal/store/vault"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// DecoderVersion rises with each release that reads or judges any barcode differently, so
// that its rows replace those of the releases before.
const DecoderVersion = 2

// Settings say how strictly controls are judged.
type Settings struct {
	// AllowTestTickets accepts specimens, test PKIs and test org ids. It is for test systems.
	AllowTestTickets bool `env:"ALLOW_TEST_TICKETS"`
	// ClockTolerance widens each validity at both ends.
	ClockTolerance time.Duration `env:"CLOCK_TOLERANCE"`
	// DeviceMaxAge is how stale a phone's time stamp may be. At 0 no time stamp fails a ticket.
	DeviceMaxAge time.Duration `env:"DEVICE_MAX_AGE"`
	// BarcodeCache is how many barcodes are remembered at most. 0 turns the cache off.
	BarcodeCache int `env:"BARCODE_CACHE, default=50000"`
	// MasterDataInterval is how often a running command looks for new master data. At 0 it never does.
	MasterDataInterval time.Duration `env:"MASTER_DATA_INTERVAL, default=5s"`
}

// Validate refuses negative values.
func (s Settings) Validate() error {
	switch {
	case s.ClockTolerance < 0:
		return errors.New("setting KONTROLLWERK_CLOCK_TOLERANCE: want a duration of 0 or more, such as 2m")
	case s.DeviceMaxAge < 0:
		return errors.New("setting KONTROLLWERK_DEVICE_MAX_AGE: want a duration of 0 or more, such as 5m")
	case s.BarcodeCache < 0:
		return errors.New("setting KONTROLLWERK_BARCODE_CACHE: want a number of barcodes, or 0 for no cache")
	case s.MasterDataInterval < 0:
		return errors.New("setting KONTROLLWERK_MASTER_DATA_INTERVAL: want a duration of 0 or more, such as 5s")
	}
	return nil
}

// Describe names all that decides a judgement besides the master data.
func (s Settings) Describe() string {
	return fmt.Sprintf("decoder %d, test tickets allowed %t, clock tolerance %s, device max age %s",
		DecoderVersion, s.AllowTestTickets, s.ClockTolerance, s.DeviceMaxAge)
}

// Judge judges controls by one version of the master data. It is safe for concurrent use.
type Judge struct {
	settings Settings
	master   *tariffs.Snapshot
	reader   *reader
}

// New is a judge for this master data. The vault hashes names and signed content.
func New(master *tariffs.Snapshot, settings Settings, hasher *vault.Vault) *Judge {
	return &Judge{settings: settings, master: master, reader: newReader(master.Keyring(), hasher, settings.BarcodeCache)}
}

// with is the judge for later master data. It keeps the cache unless the keys changed.
func (j *Judge) with(master *tariffs.Snapshot) *Judge {
	if master.Keyring() != j.master.Keyring() {
		return New(master, j.settings, j.reader.hasher)
	}
	return &Judge{settings: j.settings, master: master, reader: j.reader}
}

// Version orders judges: the row of the higher one wins.
func (j *Judge) Version() uint64 { return uint64(j.master.Version()) + DecoderVersion }

// Control overwrites out with the judgement of c. The slices in out are shared and must not
// be changed. The payload is not kept beyond the call.
func (j *Judge) Control(c *model.Control, out *model.Judgement) {
	if len(c.Payload) > 0 {
		j.decide(c, j.reader.cache.facts(c.Payload, j.reader.read), out)
		return
	}
	reported := reportedFacts(c)
	j.decide(c, &reported, out)
}
