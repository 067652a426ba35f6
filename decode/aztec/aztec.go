// Package aztec reads the Aztec code of a ticket from a PNG or JPEG picture.
package aztec

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/draw"
	_ "image/png" // registers the format

	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/aztec/decoder"
	"github.com/makiuchi-d/gozxing/aztec/detector"
	"golang.org/x/text/encoding/charmap"
)

// MaxPixels admits an A4 page at 600 dpi. A larger picture is refused before it
// is unpacked.
const MaxPixels = 40_000_000

const (
	margin = 24 // pixels added on each side, which count towards the limit
	// maxFits bounds the time spent on a picture full of damaged codes.
	maxFits = 4
)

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
	if int64(size.Width+2*margin)*int64(size.Height+2*margin) > MaxPixels {
		return nil, fmt.Errorf("picture of %d × %d pixels: the limit is %d million", size.Width, size.Height, MaxPixels/1_000_000)
	}
	picture, _, err := image.Decode(bytes.NewReader(file))
	if err != nil {
		return nil, fmt.Errorf("picture: %w", err)
	}
	text, ok := readPicture(onWhite(picture))
	if !ok {
		return nil, ErrNotFound
	}
	return toBytes(text), nil
}

// onWhite adds a white margin, and white where the picture is transparent.
func onWhite(picture image.Image) *image.Gray {
	gray := image.NewGray(image.Rectangle{Max: picture.Bounds().Size().Add(image.Pt(2*margin, 2*margin))})
	for i := range gray.Pix {
		gray.Pix[i] = 0xFF
	}
	draw.Draw(gray, gray.Bounds().Inset(margin), picture, picture.Bounds().Min, draw.Over)
	return gray
}

func readPicture(picture *image.Gray) (string, bool) {
	width, height := picture.Rect.Dx(), picture.Rect.Dy()
	source, err := gozxing.NewPlanarYUVLuminanceSource(picture.Pix, width, height, 0, 0, width, height, false)
	if err != nil {
		return "", false
	}
	for _, binarizer := range []gozxing.Binarizer{gozxing.NewHybridBinarizer(source), gozxing.NewGlobalHistgramBinarizer(source)} {
		matrix, err := binarizer.GetBlackMatrix()
		if err != nil {
			continue
		}
		// The library by itself looks only around the middle of a picture.
		fits := 0
		for _, eye := range findBullsEyes(matrix) {
			text, tried, ok := decodeAround(placeEye(eye, picture, matrix), picture, matrix)
			if ok {
				return text, true
			}
			if tried {
				if fits++; fits == maxFits {
					break
				}
			}
		}
		if text, ok := readWithLibrary(matrix); ok {
			return text, true
		}
	}
	return "", false
}

// readWithLibrary reads a compact code, which has a smaller eye and is too small for a ticket.
// The library may index out of range on a damaged one.
func readWithLibrary(matrix *gozxing.BitMatrix) (text string, ok bool) {
	defer func() { _ = recover() }()
	found, failure := detector.NewDetector(matrix).Detect(false)
	if failure != nil {
		return "", false
	}
	result, err := decoder.NewDecoder().Decode(found)
	if err != nil {
		return "", false
	}
	return result.GetText(), true
}

// toBytes undoes the library's reading of the code as Latin-1 text.
func toBytes(text string) []byte {
	payload, err := charmap.ISO8859_1.NewEncoder().Bytes([]byte(text))
	if err != nil {
		return []byte(text)
	}
	return payload
}
