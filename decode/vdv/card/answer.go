package card

import (
	"bytes"
	"math/bits"
)

// afterFirstAnswer drops what a card says when it is powered up, and a status word after that.
func afterFirstAnswer(data []byte) []byte {
	size := 0
	switch {
	case len(data) < 2:
	case data[0] == 0x3B:
		size = answerToResetSize(data)
	case data[0] >= 2 && data[0] <= 20 && data[1]&0x80 == 0: // ISO 14443-4: the answer to select starts with its length
		size = int(data[0])
	}
	return bytes.TrimPrefix(data[min(size, len(data)):], []byte{0x90, 0x00})
}

// answerToResetSize follows ISO 7816-3: each group of interface bytes announces the next, the
// historical bytes follow, and then a checksum unless protocol 0 is the only one.
func answerToResetSize(atr []byte) int {
	const hasNextGroup = 0x80
	at, checksum := 1, 0
	for at < len(atr) {
		announced := atr[at]
		if at > 1 && announced&0x0F != 0 {
			checksum = 1
		}
		if at += bits.OnesCount8(announced >> 4); announced&hasNextGroup == 0 {
			break
		}
	}
	return at + 1 + int(atr[1]&0x0F) + checksum
}
