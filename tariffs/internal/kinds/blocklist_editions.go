package kinds

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/tariffs/internal/masterdata"
)

type editionRow struct {
	List    string    `ch:"list"`
	AsOf    time.Time `ch:"as_of"`
	Serial  uint64    `ch:"serial"`
	Schemes []string  `ch:"schemes"`
	Entries uint64    `ch:"entries"`
}

var editionTable = importer.Table[editionRow]{
	Name: "blocklist_edition_rows", Noun: "editions",
	Key: func(r editionRow) string { return r.List + " " + r.AsOf.Format(time.RFC3339) },
}

// edition is the files of one time. It holds until the next, stored or new.
type edition struct {
	editionRow
	until   int64
	files   []uint16
	undated bool
	adds    bool // all of its files only add
}

func (m *listMerge) planEditions(ctx context.Context, allowEmpty bool) error {
	var at int64
	var times []int64
	var serial uint64
	const query = "SELECT toInt64(as_of), serial FROM blocklist_editions WHERE list = {list:String}"
	err := m.run.DB.Scan(store.Bind(ctx, store.Params{"list": store.Text(m.name)}), query, []any{&at, &serial}, func() error {
		times, m.newestSerial = append(times, at), max(m.newestSerial, serial)
		return nil
	})
	if err != nil {
		return err
	}
	m.isFirst = len(times) == 0
	now := time.Now().Truncate(time.Second)
	for slices.Contains(times, now.Unix()) { // an undated edition follows the one before, however soon
		now = now.Add(time.Second)
	}
	for i, file := range m.files {
		switch {
		case file.entries == 0 && !m.isFirst && !allowEmpty && !file.adds:
			return fmt.Errorf("%s: the list is empty and would unblock every ticket: set --replace if that is meant", file.path)
		case file.stamp.asOf.IsZero() && file.stamp.serial != 0 && file.stamp.serial < m.newestSerial:
			return fmt.Errorf("%s: blacklistId %d is older than the stored %d: set --as-of to add it to the history", file.path, file.stamp.serial, m.newestSerial)
		}
		asOf := cmp.Or(file.stamp.asOf, now).UTC()
		m.addToEdition(uint16(i), asOf)
		times = append(times, asOf.Unix())
	}
	slices.Sort(times)
	times = append(slices.Compact(times), masterdata.EndOfTime.Unix())
	for _, e := range m.editions {
		if e.until = times[slices.Index(times, e.AsOf.Unix())+1]; e.adds {
			e.until = masterdata.EndOfTime.Unix()
		}
	}
	return nil
}

func (m *listMerge) addToEdition(index uint16, asOf time.Time) {
	file := m.files[index]
	at, found := slices.BinarySearchFunc(m.editions, asOf, func(e *edition, t time.Time) int { return e.AsOf.Compare(t) })
	if !found {
		m.editions = slices.Insert(m.editions, at, &edition{editionRow: editionRow{List: m.name, AsOf: asOf}, undated: file.stamp.asOf.IsZero(), adds: true})
	}
	e := m.editions[at]
	e.files, e.Serial = append(e.files, index), max(e.Serial, file.stamp.serial)
	e.adds = e.adds && file.adds
	e.Schemes = append(e.Schemes, file.schemes...)
	slices.Sort(e.Schemes)
	e.Schemes = slices.Compact(e.Schemes)
}

// putEditions leaves out an undated edition that says nothing new: it is the same file again.
func (m *listMerge) putEditions(ctx context.Context, stored *importer.Writer[editionRow], changed bool) error {
	for _, e := range m.editions {
		if e.undated && !changed && !m.isFirst && e.Serial <= m.newestSerial {
			continue
		}
		place, asOf := importer.Place{File: m.files[e.files[0]].path}, e.AsOf.In(berlin.Location).Format(time.RFC3339)
		if e.undated {
			m.run.Warn(place, "the list has no date, so it holds from now and not for earlier controls: set --as-of to date it")
		} else if e.AsOf.After(time.Now()) {
			m.run.Warn(place, "the list is dated %s, which is in the future", asOf)
		}
		m.run.Note("list %s as of %s: %d entries", m.name, asOf, e.Entries)
		if err := stored.Put(ctx, place, e.editionRow); err != nil {
			return err
		}
	}
	return nil
}
