package aztec

import (
	"image"
	"math"

	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/aztec/detector"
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

func (p placement) toPixels(points []float64) {
	r, c := p.radius, p.corners
	common.PerspectiveTransform_QuadrilateralToQuadrilateral(
		-r, -r, r, -r, r, r, -r, r, c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7]).TransformPoints(points)
}

// resized is the same mapping, held by the corners of another square.
func (p placement) resized(r float64) placement {
	corners := [8]float64{-r, -r, r, -r, r, r, -r, r}
	p.toPixels(corners[:])
	return placement{r, corners}
}

func (p placement) turned() placement {
	return placement{p.radius, [8]float64(append(p.corners[2:], p.corners[:2]...))}
}

// fitted moves the corners for as long as that sharpens the known modules.
func (p placement) fitted(picture *image.Gray) placement {
	module := math.Hypot(p.corners[2]-p.corners[0], p.corners[3]-p.corners[1]) / (2 * p.radius)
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
	p.toPixels(known.pixels)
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

func (p placement) sample(matrix *gozxing.BitMatrix, size int) *gozxing.BitMatrix {
	modules, _ := gozxing.NewSquareBitMatrix(size) // fails only below one module
	points := make([]float64, 0, 2*size*size)
	for i := range size * size {
		points = append(points, float64(i%size-size/2), float64(i/size-size/2))
	}
	p.toPixels(points)
	for i := range size * size {
		if matrix.Get(int(points[2*i]), int(points[2*i+1])) {
			modules.Set(i%size, i/size)
		}
	}
	return modules
}

// placeEye tries each angle at which the bull's-eye can lie.
func placeEye(eye bullsEye, picture *image.Gray) (best placement) {
	x, y := float64(eye.centre.X)+0.5, float64(eye.centre.Y)+0.5
	known, bestContrast := probesWithin(eyeRadius), math.Inf(-1)
	for degrees := -45.0; degrees < 45; degrees += 5 {
		sin, cos := math.Sincos(degrees * math.Pi / 180)
		reach := eyeRadius * float64(eye.width) * cos / rings
		u, v := reach*(cos+sin), reach*(cos-sin)
		trial := placement{eyeRadius, [8]float64{x - v, y - u, x + u, y - v, x + v, y + u, x - u, y + v}}
		if contrast := known.contrast(trial, picture); contrast > bestContrast {
			best, bestContrast = trial, contrast
		}
	}
	return best.fitted(picture)
}

// readMode has the library read a code's size from a clean drawing of its core.
func readMode(core *gozxing.BitMatrix) *detector.AztecDetectorResult {
	const pixels, sheet = 6, 165 // a module's width, and room for the largest code
	drawing, _ := gozxing.NewSquareBitMatrix(pixels * sheet)
	size := core.GetWidth()
	for i := range size * size {
		if x, y, margin := i%size, i/size, (sheet-size)/2; core.Get(x, y) {
			_ = drawing.SetRegion(pixels*(margin+x), pixels*(margin+y), pixels, pixels) // within the sheet
		}
	}
	return detect(drawing)
}

// decodeAround reads the full-range code around a placed bull's-eye.
func decodeAround(place placement, mode *detector.AztecDetectorResult, picture *image.Gray, matrix *gozxing.BitMatrix) (text string, ok bool) {
	size := mode.GetBits().GetWidth()
	for radius := eyeRadius + 4; radius < size/2+4; radius += 4 {
		place = place.resized(float64(min(radius, size/2))).fitted(picture)
	}
	for range 4 { // the library does not tell which corner is the top left
		modules := detector.NewAztecDetectorResult(place.sample(matrix, size), nil, false, mode.GetNbDatablocks(), mode.GetNbLayers())
		if text, ok := decodeModules(modules); ok {
			return text, true
		}
		place = place.turned()
	}
	return "", false
}
