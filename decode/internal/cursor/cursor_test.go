package cursor

import "testing"

func TestFirstFailureIsKeptWithItsOffset(t *testing.T) {
	c := New([]byte{0x01, 0x02, 0x03, 0x04})
	if got := c.Uint24(); got != 0x010203 {
		t.Errorf("Uint24 = %#x", got)
	}
	if c.Uint16() != 0 || c.Uint8() != 0 || c.Len() != 0 {
		t.Error("reads after a failure must give zero")
	}
	if got, want := c.Err().Error(), "at byte 3: need 2 bytes, have 1"; got != want {
		t.Errorf("Err = %q, want %q", got, want)
	}
}
