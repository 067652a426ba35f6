package main

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/platform/berlin"
)

type inspectedLine map[string]json.RawMessage

func inspectedLines(t *testing.T, text string) (lines []inspectedLine) {
	t.Helper()
	for line := range strings.Lines(text) {
		lines = append(lines, nil)
		if err := json.Unmarshal([]byte(line), &lines[len(lines)-1]); err != nil {
			t.Fatal(err)
		}
	}
	return lines
}

func TestInspectAgreesWithTheCorpusInEveryZone(t *testing.T) {
	corpus := testenv.Shared(t, "corpus")
	expected := inspectedLines(t, string(testenv.ReadShared(t, "corpus", "expected.jsonl")))
	args := []string{"inspect", "--json", "--keys", filepath.Join(corpus, "keys")}
	var pictures []string
	for _, want := range expected {
		file := filepath.Join(corpus, strings.Trim(string(want["file"]), `"`))
		args = append(args, file)
		picture := filepath.Join(corpus, "images", strings.TrimSuffix(filepath.Base(file), ".bin")+".png")
		if _, err := os.Stat(picture); err == nil {
			pictures, expected = append(pictures, picture), append(expected, want)
		}
	}
	args = append(args, pictures...)
	output := clitest.Finish(t, clitest.Command(t, []string{"TZ=UTC"}, "ingest", args...))
	lines := inspectedLines(t, output.Stdout)
	if len(lines) != len(expected) || len(pictures) != 3 || output.ExitCode != 0 || !strings.Contains(output.Stderr, "1182/2") {
		t.Fatalf("%d lines, %d pictures, exit code %d: %s", len(lines), len(pictures), output.ExitCode, output.Stderr)
	}
	for i, want := range expected {
		for field := range strings.FieldsSeq("format signature signature_level2 issuer key_id ticket_id product_number valid_from valid_until price_cents") {
			if want[field] != nil && !bytes.Equal(lines[i][field], want[field]) {
				t.Errorf("%s: %s is %s, want %s", lines[i]["file"], field, lines[i][field], want[field])
			}
		}
	}
	for _, zone := range []string{"TZ=Pacific/Kiritimati", "TZ=America/Los_Angeles", "TZ=Europe/Berlin"} {
		if clitest.Finish(t, clitest.Command(t, []string{zone}, "ingest", args...)).Stdout != output.Stdout {
			t.Errorf("the output changes with %s", zone)
		}
	}
}

func TestInspectVerifiesTheNRWExamples(t *testing.T) {
	dir := testenv.Shared(t, "examples", "vdv")
	files, _ := filepath.Glob(filepath.Join(dir, "*.bin"))
	output := clitest.Run(t, "ingest", append([]string{"inspect", "--keys", filepath.Join(dir, "keys")}, files...)...)
	if valid := strings.Count(output, "valid: the issuer signed"); valid != 6 || !strings.Contains(output, "from 10032, to 10118") {
		t.Errorf("%d valid in\n%s", valid, output)
	}
}

// signedForInspect gives a synthetic barcode, and the folder of its key.
func signedForInspect(t *testing.T, lastName string) (barcode []byte, keys string) {
	key, keys := ticketgen.NewKey(ticketgen.DSA1024, 9999, "00001"), t.TempDir()
	ticket := ticketgen.NewDeutschlandticket(vdv.EntitlementID{Number: 7, KVP: 901}, berlin.Month(2026*12+10))
	ticket.Holder.LastName = lastName
	barcode, err := key.Deutschlandticket(ticket)
	if err != nil {
		t.Fatal(err)
	}
	if err := ticketgen.WriteKeys(keys, key); err != nil {
		t.Fatal(err)
	}
	return barcode, keys
}

func TestInspectDrawsTheLayoutAndDefusesItsText(t *testing.T) {
	barcode, keys := signedForInspect(t, "Groß\x1b[2J")
	cmd := clitest.Command(t, nil, "ingest", "inspect", "--keys", keys, "-")
	cmd.Stdin = bytes.NewReader(barcode)
	output := clitest.Finish(t, cmd).Stdout
	for _, want := range []string{"valid: the issuer signed", "vdv:901:7", "63.00 EUR", "Erika Groß", "│ Gültigkeit         Von 01.11.2026 00:00"} {
		if !strings.Contains(output, want) || strings.Contains(output, "\x1b") {
			t.Errorf("no %q, or an escape, in\n%s", want, output)
		}
	}
}

func TestInspectGivesALineForEachUnreadableFile(t *testing.T) {
	barcode, keys := signedForInspect(t, "Mustermann")
	dir, names := t.TempDir(), []string{"empty", "cut", "picture", "missing", ".", "good"}
	for name, content := range map[string][]byte{"empty": nil, "cut": barcode[:100], "picture": []byte("\x89PNG\r\n\x1a\n"), "good": barcode} {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cmd := clitest.Command(t, nil, "ingest", append([]string{"inspect", "--json", "--keys", keys}, names...)...)
	cmd.Dir = dir
	output := clitest.Finish(t, cmd)
	lines := inspectedLines(t, output.Stdout)
	if len(lines) != len(names) || output.ExitCode != 1 {
		t.Fatalf("%d lines, exit code %d", len(lines), output.ExitCode)
	}
	for i, line := range lines {
		good := names[i] == "good"
		if string(line["file"]) != `"`+names[i]+`"` || (line["error"] == nil) != good || (string(line["signature"]) == `"valid"`) != good || line["price_cents"] == nil {
			t.Errorf("%s: error %s, signature %s", line["file"], line["error"], line["signature"])
		}
	}
}

func TestInspectReadsUTF16Text(t *testing.T) {
	barcode, keys := signedForInspect(t, "Mustermann")
	text := "\xFF\xFE" + strings.Join(strings.Split(hex.EncodeToString(barcode)+"\r\n", ""), "\x00") + "\x00"
	cmd := clitest.Command(t, nil, "ingest", "inspect", "--json", "--keys", keys, "-")
	cmd.Stdin = strings.NewReader(text)
	line := inspectedLines(t, clitest.Finish(t, cmd).Stdout)[0]
	if string(line["signature"]) != `"valid"` || string(line["repairs"]) != `["hex"]` {
		t.Errorf("signature %s, repairs %s", line["signature"], line["repairs"])
	}
}

func TestInspectRefusesWrongCalls(t *testing.T) {
	for want, args := range map[int][]string{2: {"inspect"}, 1: {"inspect", "--keys", "no-such-folder", "-"}} {
		if output := clitest.Finish(t, clitest.Command(t, nil, "ingest", args...)); output.ExitCode != want || output.Stdout != "" {
			t.Errorf("%v: exit code %d, want %d", args, output.ExitCode, want)
		}
	}
}
