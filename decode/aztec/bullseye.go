package aztec

import (
	"cmp"
	"image"
	"math"
	"math/cmplx"
	"slices"

	"github.com/makiuchi-d/gozxing"
)

const (
	// rings counts the runs of equal width on a line through the middle of a
	// bull's-eye: light, dark, light, the dark centre, light, dark, light.
	rings         = 7
	maxCandidates = 16
	maxCrossings  = 4096
)

type bullsEye struct {
	centre image.Point
	width  int // of the seven rings, in pixels
	rows   int // that cross it
}

// findBullsEyes gives likely centres of Aztec codes, the likeliest first.
func findBullsEyes(matrix *gozxing.BitMatrix) []bullsEye {
	var eyes []bullsEye
	for y := 0; y < matrix.GetHeight() && len(eyes) < maxCrossings; y++ {
		for x := 1; x < matrix.GetWidth(); x++ {
			if !matrix.Get(x, y) || matrix.Get(x-1, y) {
				continue
			}
			if eye, ok := bullsEyeAt(matrix, image.Pt(x, y)); ok {
				eyes = merge(eyes, eye)
			}
		}
	}
	slices.SortStableFunc(eyes, func(a, b bullsEye) int { return cmp.Compare(b.rows, a.rows) })
	return eyes[:min(len(eyes), maxCandidates)]
}

// bullsEyeAt tests the dark run that starts at a point, across, down and diagonally.
func bullsEyeAt(matrix *gozxing.BitMatrix, at image.Point) (eye bullsEye, ok bool) {
	const widestModule = 200
	if at, eye.width, ok = crossRings(matrix, at, image.Pt(1, 0), widestModule); !ok {
		return eye, false
	}
	for _, step := range []image.Point{{0, 1}, {1, 1}, {1, -1}} {
		centre, _, ok := crossRings(matrix, at, step, eye.width)
		if !ok {
			return eye, false
		}
		if step.X == 0 {
			at = centre
		}
	}
	eye.centre, eye.rows = at, 1
	return eye, true
}

// crossRings measures the runs on a line through a dark point, in steps.
func crossRings(matrix *gozxing.BitMatrix, at, step image.Point, longest int) (centre image.Point, width int, ok bool) {
	ahead, okAhead := runs(matrix, at, step, longest)
	behind, okBehind := runs(matrix, at, step.Mul(-1), longest)
	if !okAhead || !okBehind {
		return at, 0, false
	}
	widths := [rings]int{behind[3], behind[2], behind[1], behind[0] + ahead[0] - 1, ahead[1], ahead[2], ahead[3]}
	for _, run := range widths {
		width += run
	}
	for _, run := range widths {
		if 5*rings*run < 2*width || 5*rings*run > 9*width {
			return at, 0, false
		}
	}
	return at.Add(step.Mul((ahead[0] - behind[0]) / 2)), width, true
}

func runs(matrix *gozxing.BitMatrix, at, step image.Point, longest int) (lengths [4]int, ok bool) {
	bounds := image.Rect(0, 0, matrix.GetWidth(), matrix.GetHeight())
	for i := range lengths {
		for ; at.In(bounds) && matrix.Get(at.X, at.Y) == (i%2 == 0); at = at.Add(step) {
			if lengths[i]++; lengths[i] > longest {
				return lengths, false
			}
		}
	}
	return lengths, at.In(bounds)
}

func merge(eyes []bullsEye, eye bullsEye) []bullsEye {
	for i := range slices.Backward(eyes) {
		offset := eyes[i].centre.Sub(eye.centre)
		if max(offset.X, -offset.X, offset.Y, -offset.Y) <= eye.width/rings {
			eyes[i].rows++
			return eyes
		}
	}
	return append(eyes, eye)
}

// outline is where rays from the centre cross their nth edge between dark and light, clockwise.
// A point is x + yi. Rays that miss a thin ring give stray points, which the median drops.
func (eye bullsEye) outline(matrix *gozxing.BitMatrix, n int) (points []complex128) {
	const rays, step = 120, 0.25
	centre := complex(float64(eye.centre.X)+0.5, float64(eye.centre.Y)+0.5)
	var reach [rays]float64
	for i := range reach {
		direction, edges := cmplx.Rect(1, 2*math.Pi*float64(i)/rays), 0
		for ; edges < n && reach[i] < 4*float64(eye.width); reach[i] += step {
			if at := centre + direction*complex(reach[i]+step, 0); matrix.Get(int(real(at)), int(imag(at))) != (edges%2 == 0) {
				edges++
			}
		}
	}
	for i := range reach {
		near := []float64{reach[(i+rays-1)%rays], reach[i], reach[(i+1)%rays]}
		slices.Sort(near)
		points = append(points, centre+cmplx.Rect(near[1], 2*math.Pi*float64(i)/rays))
	}
	return points
}

// cornersOf is the four points of an outline that enclose the most.
func cornersOf(outline []complex128) (corners [8]float64) {
	count, largest := len(outline), -1.0
	for first := range count / 2 {
		for third := first + count/2 - 4; third <= first+count/2+4; third++ {
			from, to := outline[first], outline[third%count]
			side := func(point complex128) float64 { return imag((point - from) * cmplx.Conj(to-from)) }
			bySide := func(a, b complex128) int { return cmp.Compare(side(a), side(b)) }
			second, fourth := slices.MinFunc(outline, bySide), slices.MaxFunc(outline, bySide)
			if area := side(fourth) - side(second); area > largest {
				largest = area
				corners = [8]float64{real(from), imag(from), real(second), imag(second), real(to), imag(to), real(fourth), imag(fourth)}
			}
		}
	}
	return corners
}
