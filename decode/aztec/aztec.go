// Package aztec reads the Aztec code of a ticket from a PNG or JPEG picture.
package aztec

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/draw"
	_ "image/jpeg" // registers the format
	_ "image/png"  // registers the format

	"github.com/makiuchi-d/gozxing"
	zxing "github.com/makiuchi-d/gozxing/aztec"
	"golang.org/x/text/encoding/charmap"
)

// MaxPixels admits an A4 page at 600 dpi. A larger picture is refused before it
// is unpacked.
const MaxPixels = 40_000_000

// ErrNotFound means that the picture holds no readable Aztec code.
var ErrNotFound = errors.New("no readable Aztec code in the picture")

// IsImage reports whether a file starts like a PNG or a JPEG.
func IsImage(file []byte) bool {
	return bytes.HasPrefix(file, []byte("\x89PNG\r\n\x1a\n")) || bytes.HasPrefix(file, []byte("\xff\xd8\xff"))
}

// Read returns the bytes of an Aztec code anywhere in the picture. Of several
// codes, it reads the one with the largest modules that is readable.
func Read(file []byte) ([]byte, error) {
	size, _, err := image.DecodeConfig(bytes.NewReader(file))
	if err != nil {
		return nil, fmt.Errorf("picture: %w", err)
	}
	if int64(size.Width)*int64(size.Height) > MaxPixels {
		return nil, fmt.Errorf("picture of %d × %d pixels: the limit is %d million", size.Width, size.Height, MaxPixels/1_000_000)
	}
	picture, _, err := image.Decode(bytes.NewReader(file))
	if err != nil {
		return nil, fmt.Errorf("picture: %w", err)
	}
	gray := onWhite(picture, picture.Bounds())
	// The library looks for a code only around the middle of a picture.
	for _, eye := range findBullsEyes(gray) {
		if payload, ok := readCentred(eye.surroundings(gray)); ok {
			return payload, nil
		}
	}
	if payload, ok := readCentred(gray); ok {
		return payload, nil
	}
	return nil, ErrNotFound
}

// onWhite copies an area, with white where the picture is transparent or ends.
func onWhite(picture image.Image, area image.Rectangle) *image.Gray {
	gray := image.NewGray(image.Rectangle{Max: area.Size()})
	for i := range gray.Pix {
		gray.Pix[i] = 0xFF
	}
	draw.Draw(gray, gray.Bounds(), picture, area.Min, draw.Over)
	return gray
}

func readCentred(picture *image.Gray) (payload []byte, ok bool) {
	defer func() {
		// The library indexes out of range on some damaged codes.
		if recover() != nil {
			payload, ok = nil, false
		}
	}()
	source := luminance(picture)
	for _, binarizer := range []func(gozxing.LuminanceSource) gozxing.Binarizer{gozxing.NewHybridBinarizer, gozxing.NewGlobalHistgramBinarizer} {
		bitmap, err := gozxing.NewBinaryBitmap(binarizer(source))
		if err != nil {
			continue
		}
		if result, err := zxing.NewAztecReader().Decode(bitmap, nil); err == nil {
			return toBytes(result.GetText()), true
		}
	}
	return nil, false
}

func luminance(picture *image.Gray) gozxing.LuminanceSource {
	width, height := picture.Rect.Dx(), picture.Rect.Dy()
	source, _ := gozxing.NewPlanarYUVLuminanceSource(picture.Pix, width, height, 0, 0, width, height, false) // fails only for a crop
	return source
}

// toBytes undoes the library's reading of the code as Latin-1 text.
func toBytes(text string) []byte {
	payload, err := charmap.ISO8859_1.NewEncoder().Bytes([]byte(text))
	if err != nil {
		return []byte(text)
	}
	return payload
}
