package layout

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"kontrollwerk/internal/lab/testenv"
)

func TestAProgramInAnotherModuleStoresAnEventAndLooksUpARoom(t *testing.T) {
	testenv.Slow(t, "builds a program")
	root, dir := testenv.Root(t), t.TempDir()
	// With our own requirements and sums, nothing needs to be fetched.
	module, moduleErr := os.ReadFile(filepath.Join(root, "go.mod"))
	sums, sumsErr := os.ReadFile(filepath.Join(root, "go.sum"))
	module = bytes.Replace(module, []byte("module kontrollwerk"), []byte("module example.org/outside"), 1)
	module = append(module, "\nrequire kontrollwerk v0.0.0\nreplace kontrollwerk => "+strconv.Quote(root)+"\n"...)
	err := errors.Join(moduleErr, sumsErr, os.CopyFS(dir, os.DirFS("testdata/outside")),
		os.WriteFile(filepath.Join(dir, "go.mod"), module, 0o600), os.WriteFile(filepath.Join(dir, "go.sum"), sums, 0o600))
	if err != nil {
		t.Fatal(err)
	}
	run := exec.CommandContext(t.Context(), "go", "run", ".", filepath.Join(dir, "store"), filepath.Join(root, "tariffs/testdata/rooms.csv"))
	run.Dir, run.Env = dir, append(os.Environ(), "GOWORK=off")
	const want = "stored 1\nroom Hagen\nvdv:901:4711\n"
	if out, err := run.CombinedOutput(); err != nil || string(out) != want {
		t.Errorf("error %v, output\n%s\nwant\n%s", err, out, want)
	}
}
