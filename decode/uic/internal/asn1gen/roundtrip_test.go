package main

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/uic/fdc"
	"kontrollwerk/decode/uic/internal/header"
	"kontrollwerk/internal/lab/testenv"
)

// filler makes random Go values that one version of a module allows.
type filler struct {
	*rand.Rand
	module *module
	filled map[string]bool // "Type.field"
}

func (f *filler) fill(v reflect.Value, t *asnType, depth int) {
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	if strings.HasPrefix(v.Type().Name(), "Optional[") {
		v.FieldByName("Present").SetBool(true)
		v = v.FieldByName("Value")
	}
	switch t.kind {
	case kindBoolean:
		v.SetBool(f.IntN(2) == 0)
	case kindInteger:
		v.SetInt(f.integer(t))
	case kindIA5:
		v.SetString(f.text(t, 0x80))
	case kindUTF8:
		v.SetString(f.text(t, 0x900))
	case kindOctets:
		v.SetBytes([]byte(f.text(t, 0x900)))
	case kindOID:
		v.SetString(fmt.Sprintf("%d.%d.%d", f.IntN(3), f.IntN(40), f.Uint32()>>f.IntN(32)))
	case kindList:
		size := f.IntN(3)
		v.Set(reflect.MakeSlice(v.Type(), size, size))
		for i := range size {
			f.fill(v.Index(i), t.element, depth)
		}
	default:
		f.fillNamed(v, t.name, depth+1)
	}
}

func (f *filler) fillNamed(v reflect.Value, name string, depth int) {
	t := f.module.types[name]
	if t.kind == kindEnum {
		v.SetString(t.values[f.IntN(len(t.values))])
		return
	}
	chosen := f.IntN(len(t.fields))
	for i, field := range t.fields {
		absent := field.optional && (depth > 8 || f.IntN(2) == 0)
		if !absent && (t.kind != kindChoice || i == chosen) {
			f.filled[name+"."+field.name] = true
			f.fill(v.FieldByName(goName(field.name)), field.typ, depth)
		}
	}
}

func (f *filler) integer(t *asnType) int64 {
	if !t.bounded {
		return int64(f.Uint64()) >> f.IntN(64)
	}
	return int64([]int{t.low, t.high, t.low + f.IntN(t.high-t.low+1)}[f.IntN(3)])
}

func (f *filler) text(t *asnType, alphabet int32) string {
	size := f.IntN(20)
	if t.bounded {
		size = int(f.integer(t))
	} else if f.IntN(50) == 0 {
		size = 120 + f.IntN(20) // around the step to a length of two bytes
	}
	characters := make([]rune, size)
	for i := range characters {
		characters[i] = f.Int32N(alphabet)
	}
	return string(characters)
}

// checkRoundTrips tries random values of each version's root type, until every field of the
// module has been set, and 300 times at least.
func checkRoundTrips[T any](t *testing.T, target target, encode func(int, *T) ([]byte, error), decode func(int, []byte) (*T, error)) {
	modules, err := target.load(testenv.Shared(t, "specs", "uic-asn1"))
	if err != nil {
		t.Fatal(err)
	}
	for i, m := range modules {
		f := filler{Rand: rand.New(rand.NewPCG(1, uint64(i))), module: m, filled: map[string]bool{}}
		fields := 0
		for _, named := range m.types {
			fields += len(named.fields)
		}
		for round := 0; round < 300 || len(f.filled) < fields; round++ {
			if round == 20000 {
				t.Fatalf("%s: only %d of %d fields were reached", target.modules[i], len(f.filled), fields)
			}
			want := new(T)
			f.fillNamed(reflect.ValueOf(want).Elem(), m.order[0], 0)
			data, err := encode(i+1, want)
			if err != nil {
				t.Fatalf("%s: %v", target.modules[i], err)
			}
			if got, err := decode(i+1, data); err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("%s: %v\n%s", target.modules[i], err, cmp.Diff(want, got))
			}
			if _, err := decode(i+1, data[:len(data)-1]); err == nil {
				t.Fatalf("%s: decoded without the last byte", target.modules[i])
			}
		}
	}
}

func TestFCBRoundTrips(t *testing.T) {
	checkRoundTrips(t, targets[0],
		func(version int, v *fcb.UicRailTicketData) ([]byte, error) {
			return fcb.Encode(fcb.Version(version), v)
		},
		func(version int, data []byte) (*fcb.UicRailTicketData, error) {
			return fcb.Decode(fcb.Version(version), data)
		})
}

func TestDynamicContentRoundTrips(t *testing.T) {
	checkRoundTrips(t, targets[1],
		func(_ int, v *fdc.UicDynamicContentData) ([]byte, error) { return fdc.Encode(v) },
		func(_ int, data []byte) (*fdc.UicDynamicContentData, error) { return fdc.Decode(data) })
}

func TestHeaderRoundTrips(t *testing.T) {
	checkRoundTrips(t, targets[2],
		func(version int, v *header.UicBarcodeHeader) ([]byte, error) { return header.Encode(version, v) },
		func(version int, data []byte) (*header.UicBarcodeHeader, error) {
			decoded, err := header.Decode(version, data)
			if err != nil {
				return nil, err
			}
			return &decoded.UicBarcodeHeader, nil
		})
}
