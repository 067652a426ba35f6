package aztec

import (
	"image"
	"math"

	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/common"
)

// The library places all modules by the bull's-eye alone. A ticket's code is so
// large that this misses its edges unless a module is a whole number of pixels
// wide. So the placement is fitted to the code's reference grid, from the inside out.

const (
	eyeRadius   = 6  // modules from the centre to the outer dark ring
	gridSpacing = 16 // modules between the lines of the reference grid
)

// placement is where the corners of a square around the code's centre lie in the picture.
type placement struct {
	radius  float64    // in modules
	corners [8]float64 // x and y, clockwise from the top left
}

func (p placement) transform() *common.PerspectiveTransform {
	r, c := p.radius, p.corners
	return common.PerspectiveTransform_QuadrilateralToQuadrilateral(-r, -r, r, -r, r, r, -r, r, c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7])
}

// resized is the same mapping, held by the corners of another square.
func (p placement) resized(r float64) placement {
	corners := [8]float64{-r, -r, r, -r, r, r, -r, r}
	p.transform().TransformPoints(corners[:])
	return placement{r, corners}
}

func (p placement) turned() placement {
	return placement{p.radius, [8]float64(append(p.corners[2:], p.corners[:2]...))}
}

// flat is the nearest placement without perspective: a parallelogram.
func (p placement) flat() placement {
	for axis := range 2 {
		c := p.corners[axis:]
		twist := (c[0] - c[2] + c[4] - c[6]) / 4
		c[0], c[2], c[4], c[6] = c[0]-twist, c[2]+twist, c[4]-twist, c[6]+twist
	}
	return p
}

// grown fits a larger square. Near the eye, half a pixel can feign a perspective that would lead
// the fit astray further out, so it also starts once without any.
func (p placement) grown(radius int, picture *image.Gray) placement {
	r, known := float64(radius), probesWithin(radius)
	tilted := p.resized(r).fitted(picture)
	if radius > 2*gridSpacing {
		return tilted
	}
	if flat := p.flat().resized(r).fitted(picture); known.contrast(flat, picture) > known.contrast(tilted, picture) {
		return flat
	}
	return tilted
}

// fitted moves the corners for as long as that sharpens the known modules.
func (p placement) fitted(picture *image.Gray) placement {
	c := p.corners
	module := min(math.Hypot(c[2]-c[0], c[3]-c[1]), math.Hypot(c[4]-c[2], c[5]-c[3])) / (2 * p.radius)
	known := probesWithin(int(p.radius))
	best := known.contrast(p, picture)
	for _, step := range []float64{module / 2, module / 4, module / 8} {
		for round, moved := 0, true; moved && round < 8; round++ {
			moved = false
			for i := range 2 * len(p.corners) {
				trial := p
				trial.corners[i/2] += step * float64(1-2*(i%2))
				if contrast := known.contrast(trial, picture); contrast > best {
					p, best, moved = trial, contrast, true
				}
			}
		}
	}
	return p
}

// probes are points in the modules whose colour is known: sign 1 is light, -1 dark.
type probes struct {
	points, signs []float64
	pixels        []float64 // room for points as placed
}

func probesWithin(r int) probes {
	var points, signs []float64
	for y := -r; y <= r; y++ {
		for x := -r; x <= r; x++ {
			parity := max(x, -x, y, -y)
			if parity > eyeRadius {
				if x%gridSpacing != 0 && y%gridSpacing != 0 {
					continue
				}
				parity = x + y
			}
			// Four points in a module make the sum peak at its middle.
			for _, offset := range [][2]float64{{-0.3, -0.3}, {0.3, -0.3}, {0.3, 0.3}, {-0.3, 0.3}} {
				points = append(points, float64(x)+offset[0], float64(y)+offset[1])
				signs = append(signs, float64(2*(parity&1)-1))
			}
		}
	}
	return probes{points, signs, make([]float64, len(points))}
}

// contrast is the brightness of the modules that must be light, less that of the dark ones.
func (known probes) contrast(p placement, picture *image.Gray) (sum float64) {
	copy(known.pixels, known.points)
	p.transform().TransformPoints(known.pixels)
	for i, sign := range known.signs {
		sum += sign * brightness(picture, known.pixels[2*i], known.pixels[2*i+1])
	}
	return sum
}

// brightness interpolates between the four nearest pixels.
func brightness(picture *image.Gray, x, y float64) float64 {
	left, top := math.Floor(x-0.5), math.Floor(y-0.5)
	right, down := x-0.5-left, y-0.5-top
	at := func(dx, dy int) float64 { return float64(picture.GrayAt(int(left)+dx, int(top)+dy).Y) }
	return (at(0, 0)*(1-right)+at(1, 0)*right)*(1-down) + (at(0, 1)*(1-right)+at(1, 1)*right)*down
}

func (p placement) modules(matrix *gozxing.BitMatrix) modules {
	transform := p.transform()
	return func(x, y int) bool {
		point := []float64{float64(x), float64(y)}
		transform.TransformPoints(point)
		return matrix.Get(int(point[0]), int(point[1]))
	}
}

// placeEye fits a placement to the bull's-eye, whatever shape the camera's angle has given it.
func placeEye(eye bullsEye, picture *image.Gray, matrix *gozxing.BitMatrix) (best placement) {
	known, bestContrast := probesWithin(eyeRadius), math.Inf(-1)
	for _, edges := range []int{4, 5, 6} {
		trial := placement{float64(edges) - 0.5, cornersOf(eye.outline(matrix, edges))}.resized(eyeRadius).fitted(picture)
		if contrast := known.contrast(trial, picture); contrast > bestContrast {
			best, bestContrast = trial, contrast
		}
	}
	return best
}

// decodeAround reads the full-range code around a placed bull's-eye. tried reports that the ring
// around the eye gave a size.
func decodeAround(eye placement, picture *image.Gray, matrix *gozxing.BitMatrix) (text string, tried, ok bool) {
	for range 4 { // any corner may be the top left
		eye = eye.turned()
		mode, stated := eye.modules(matrix).mode()
		if !stated {
			continue
		}
		place := eye
		for radius := eyeRadius + 4; radius < mode.radius()+4; radius += 4 {
			place = place.grown(min(radius, mode.radius()), picture)
		}
		if text, ok := place.modules(matrix).text(mode); ok {
			return text, true, true
		}
		tried = true
	}
	return "", tried, false
}
