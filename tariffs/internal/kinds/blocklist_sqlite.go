package kinds

import (
	"archive/zip"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"math"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	_ "modernc.org/sqlite" // the driver for VDV's list

	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/tariffs/internal/masterdata"
)

const sqliteMagic = "SQLite format 3\x00"

// asSQLite is the path of the database that the file is or holds packed, and empty if there is none.
func asSQLite(path string) (database string, cleanUp func(), err error) {
	file, err := os.Open(path)
	if err != nil {
		return "", nil, err
	}
	defer file.Close()
	head := make([]byte, len(sqliteMagic))
	if _, err := file.ReadAt(head, 0); err == nil && string(head) == sqliteMagic {
		return path, func() {}, nil
	}
	database, err = unpackSQLite(file)
	if archive, zipErr := zip.OpenReader(path); zipErr == nil {
		defer archive.Close()
		for i := 0; database == "" && err == nil && i < len(archive.File); i++ {
			var member io.ReadCloser
			if member, err = archive.File[i].Open(); err == nil {
				database, err = unpackSQLite(member)
				_ = member.Close() // only read from
			}
		}
	}
	return database, func() { _ = os.Remove(database) }, err
}

func unpackSQLite(packed io.Reader) (database string, err error) {
	in, err := tabular.Unwrap(packed)
	if err != nil {
		return "", err
	}
	if head, _ := in.Peek(len(sqliteMagic)); string(head) != sqliteMagic {
		return "", nil
	}
	file, err := os.CreateTemp("", "kontrollwerk-blocklist-*.db")
	if err != nil {
		return "", err
	}
	size, err := io.Copy(file, io.LimitReader(in, tabular.MaxInflatedBytes+1))
	if size > tabular.MaxInflatedBytes {
		err = fmt.Errorf("the database inflates to more than %d GiB", tabular.MaxInflatedBytes>>30)
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return "", errors.Join(err, os.Remove(file.Name()))
	}
	return file.Name(), nil
}

// readSQLite reports a row by its place in the table, since a database has no lines.
func readSQLite(ctx context.Context, run *importer.Run, path string, d *delivery) error {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	db, err := sql.Open("sqlite", (&url.URL{Scheme: "file", Path: absolute, RawQuery: "mode=ro"}).String())
	if err != nil {
		return err
	}
	defer db.Close()
	rows, err := db.QueryContext(ctx, "SELECT ifnull(type, ''), ifnull(orgId, ''), ifnull(number, ''), ifnull(lockMode, 0) FROM blacklist")
	if err != nil && strings.Contains(err.Error(), "no such table") {
		return fmt.Errorf("this SQLite file has no table blacklist: %w", importer.ErrOtherKind)
	} else if err != nil {
		return fmt.Errorf("read the table blacklist(type, orgId, number, lockMode): %w", err)
	}
	defer rows.Close()
	var kind string
	var org, number, mode sqliteInt
	for line := 1; rows.Next(); line++ {
		if err := rows.Scan(&kind, &org, &number, &mode); err != nil {
			return fmt.Errorf("row %d: %w", line, err)
		}
		ticket, ok := vdvEntry(kind, int64(org), int64(number))
		if !ok || !org.upTo(math.MaxUint16) || !number.upTo(math.MaxUint32) || !mode.upTo(math.MaxUint8) {
			run.Warn(run.At(line), "want type A or B, an orgId up to 65535, a number up to 4294967295 and a lockMode up to 255; row left out")
			continue
		}
		if err := d.addTicket(ticket, masterdata.LockMode(mode), line); err != nil {
			return err
		}
	}
	return rows.Err()
}

// sqliteInt is a whole number in any of SQLite's storage classes, and -1 for anything else.
type sqliteInt int64

func (n *sqliteInt) Scan(value any) error {
	*n = -1
	switch v := value.(type) {
	case int64:
		*n = sqliteInt(v)
	case float64:
		if v == math.Trunc(v) && math.Abs(v) < 1<<53 {
			*n = sqliteInt(v)
		}
	case string:
		if parsed, err := strconv.ParseInt(strings.TrimSpace(v), 10, 64); err == nil {
			*n = sqliteInt(parsed)
		}
	}
	return nil
}

func (n sqliteInt) upTo(highest sqliteInt) bool { return n >= 0 && n <= highest }
