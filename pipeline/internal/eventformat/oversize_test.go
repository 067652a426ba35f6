package eventformat

import (
	"strings"
	"testing"
)

func TestTheKeptStartOfAnOversizedMessageIsNoEvent(t *testing.T) {
	value := `{"type":"return","ticket":"vdv:901:1","time":"2026-11-03"}` + strings.Repeat(" ", MaxMessageBytes) + "and more"
	first := NewMessage(1, []byte(value))
	replayed := NewMessage(1, first.Standalone())
	if replayed.Problem == nil || replayed.Problem.Code != TooLarge || len(replayed.Value) != len(first.Value) {
		t.Errorf("a replay finds %v in %d of the %d bytes kept", replayed.Problem, len(replayed.Value), len(first.Value))
	}
}
