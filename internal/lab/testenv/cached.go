package testenv

import (
	"os"
	"path/filepath"
	"testing"
)

// Cached is a folder in the user's cache, which fill makes once. It is renamed into place when
// complete, since test packages run side by side.
func Cached(t testing.TB, name string, fill func(t testing.TB, dir string)) string {
	cache, err := os.UserCacheDir()
	if err != nil {
		t.Fatal(err)
	}
	dir := filepath.Join(cache, "kontrollwerk", name)
	if _, err := os.Stat(dir); err == nil {
		return dir
	}
	if err := os.MkdirAll(filepath.Dir(dir), 0o755); err != nil {
		t.Fatal(err)
	}
	draft, err := os.MkdirTemp(filepath.Dir(dir), name+"-draft-")
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(draft)
	fill(t, draft)
	if err := os.Rename(draft, dir); err != nil && !os.IsExist(err) {
		t.Fatal(err)
	}
	return dir
}
