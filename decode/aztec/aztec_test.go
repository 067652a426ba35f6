package aztec_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	encoder "github.com/boombuler/barcode/aztec"

	"kontrollwerk/decode/aztec"
	"kontrollwerk/internal/lab/testenv"
)

func TestRealPictures(t *testing.T) {
	for _, name := range []string{"db-2012-normalpreis-city", "db-918-3-city-ticket", "vgn-tagesticket-eosu"} {
		got, err := aztec.Read(testenv.ReadShared(t, "corpus", "images", name+".png"))
		if want := testenv.ReadShared(t, "corpus", "barcodes", name+".bin"); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s: read %d bytes, want %d: %v", name, len(got), len(want), err)
		}
	}
}

type scene struct {
	page        image.Point
	centre      image.Point
	module      float64 // pixels
	degrees     float64
	shear       float64 // modules to the side for each one down
	squash      float64 // the part of its height that the code loses
	tilt        float64 // how much smaller the far edge is than the middle
	ink, ground color.Color
	jpeg        bool
}

func (s scene) file(t testing.TB, payload []byte) []byte {
	code, err := encoder.Encode(payload, 23, 0)
	if err != nil {
		t.Fatal(err)
	}
	centre := s.centre
	if s.page == (image.Point{}) {
		s.page = code.Bounds().Size().Mul(int(s.module))
		centre = s.page.Div(2)
	}
	sin, cos := math.Sincos(s.degrees * math.Pi / 180)
	half := float64(code.Bounds().Dx()) / 2
	page := image.NewNRGBA(image.Rectangle{Max: s.page})
	for y := range s.page.Y {
		for x := range s.page.X {
			dx, dy := (float64(x-centre.X)+0.25)/s.module, (float64(y-centre.Y)+0.25)/s.module
			u, v := dx*cos-dy*sin, (dx*sin+dy*cos)/(1-s.squash)
			depth := max(0.1, 1+s.tilt*v/half)
			at := image.Pt(int(math.Floor(half+(u+s.shear*v)/depth)), int(math.Floor(half+v/depth)))
			page.Set(x, y, s.ground)
			if at.In(code.Bounds()) && code.At(at.X, at.Y) == color.Black {
				page.Set(x, y, s.ink)
			}
		}
	}
	var file bytes.Buffer
	if s.jpeg {
		err = jpeg.Encode(&file, page, nil)
	} else {
		err = png.Encode(&file, page)
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func randomBytes(size int) []byte {
	payload := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(payload)
	return payload
}

func TestCodesAsPeopleSaveThem(t *testing.T) {
	payload := randomBytes(400)
	black, white, phone := color.Black, color.White, image.Pt(700, 1200)
	for name, s := range map[string]scene{
		"one pixel a module":     {module: 1, ink: black, ground: white},
		"no quiet zone":          {module: 3, ink: black, ground: white},
		"large":                  {module: 17, ink: black, ground: white},
		"transparent":            {module: 3, ink: black, ground: color.Transparent},
		"corner of a screenshot": {page: phone, centre: image.Pt(500, 200), module: 3.6, ink: black, ground: white},
		"sheared":                {page: phone, centre: image.Pt(350, 400), module: 4, shear: 0.6, ink: black, ground: white},
		"squashed":               {page: phone, centre: image.Pt(350, 400), module: 6, squash: 0.5, degrees: 30, ink: black, ground: white},
		"from an angle":          {page: phone, centre: image.Pt(350, 400), module: 5, squash: 0.3, tilt: 0.2, degrees: 70, ink: black, ground: white, jpeg: true},
		"upside down":            {page: phone, centre: image.Pt(250, 900), module: 4, degrees: 180, ink: black, ground: white},
		"dull tilted JPEG":       {page: phone, centre: image.Pt(350, 400), module: 5.5, degrees: 12, ink: color.Gray{Y: 70}, ground: color.Gray{Y: 200}, jpeg: true},
	} {
		file := s.file(t, payload)
		if got, err := aztec.Read(file); !aztec.IsImage(file) || err != nil || !bytes.Equal(got, payload) {
			t.Errorf("%s: read %d bytes: %v", name, len(got), err)
		}
	}
}

// The smallest is a compact code, and the others have words of 8, 10 and 12 bits.
func TestEverySizeOfCode(t *testing.T) {
	for _, size := range []int{10, 70, 150, 600, 1300} {
		payload := randomBytes(size)
		if got, err := aztec.Read(scene{module: 3, ink: color.Black, ground: color.White}.file(t, payload)); err != nil || !bytes.Equal(got, payload) {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
}

func TestShearedCase(t *testing.T) {
	if got, err := aztec.Read(testenv.ReadShared(t, "cases", "tickets", "sheared.png")); err != nil || len(got) < 200 {
		t.Errorf("read %d bytes: %v", len(got), err)
	}
}

func blankPNG(t testing.TB) []byte {
	var file bytes.Buffer
	if err := png.Encode(&file, image.NewGray(image.Rect(0, 0, 50, 50))); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestBadPictures(t *testing.T) {
	blank := blankPNG(t)
	if _, err := aztec.Read(blank); !errors.Is(err, aztec.ErrNotFound) {
		t.Errorf("blank picture: %v", err)
	}
	if _, err := aztec.Read(blank[:len(blank)/2]); err == nil || errors.Is(err, aztec.ErrNotFound) {
		t.Errorf("half a file: %v", err)
	}
	for width, height := range map[uint32]uint32{30000: 30000, 30_000_000: 1} {
		huge := bytes.Clone(blank)
		binary.BigEndian.PutUint32(huge[16:], width)
		binary.BigEndian.PutUint32(huge[20:], height)
		binary.BigEndian.PutUint32(huge[29:], crc32.ChecksumIEEE(huge[12:29]))
		if _, err := aztec.Read(huge); err == nil || !strings.Contains(err.Error(), "the limit is 40 million") {
			t.Errorf("%d × %d pixels: %v", width, height, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(blankPNG(f))
	f.Add(scene{module: 2, ink: color.Black, ground: color.White}.file(f, randomBytes(20)))
	f.Add(scene{module: 3, ink: color.Black, ground: color.White, jpeg: true}.file(f, randomBytes(20)))
	f.Fuzz(func(t *testing.T, file []byte) {
		if size, _, err := image.DecodeConfig(bytes.NewReader(file)); err == nil && size.Width*size.Height > 1_000_000 {
			t.Skip("valid, but too slow to explore")
		}
		testenv.LimitAllocation(t)
		if payload, err := aztec.Read(file); err != nil && payload != nil {
			t.Error("a payload came with an error")
		}
	})
}

func TestAnyScaleAndAngle(t *testing.T) {
	random, payload := rand.New(rand.NewPCG(1, 1)), randomBytes(400)
	for range 8 {
		s := scene{
			page: image.Pt(700, 800), centre: image.Pt(330+random.IntN(40), 330+random.IntN(140)),
			module: 2.5 + 3*random.Float64(), degrees: 360 * random.Float64(), ink: color.Black, ground: color.White,
		}
		if got, err := aztec.Read(s.file(t, payload)); err != nil || !bytes.Equal(got, payload) {
			t.Errorf("module of %.2f pixels at %.0f°: %v", s.module, s.degrees, err)
		}
	}
}
