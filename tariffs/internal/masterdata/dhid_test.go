package masterdata

import (
	"fmt"
	"slices"
	"testing"

	"kontrollwerk/schemas/model"
)

func TestNormalStopID(t *testing.T) {
	for written, want := range map[model.StopID]model.StopID{
		"de:05914:2007": "de:05914:2007", " DE:5962:425 ": "de:05962:425", "de:08111:0060": "de:08111:60", "de:08111:0": "de:08111:0",
		"de:05914:2007_G": "de:05914:2007", "de:05914:2007::": "de:05914:2007", "de:05914:02007::03": "de:05914:2007::03", "de:09162:A7": "de:09162:A7",
	} {
		if got, isDHID := NormalStopID(written); got != want || !isDHID {
			t.Errorf("%q = %q, %t; want %q", written, got, isDHID, want)
		}
	}
	for _, other := range []model.StopID{"", "de:", "de:05914", "de:05914:", "de:x:1", "de:05914:1;de:05914:2", "ch:23005:6", "007"} {
		if got, isDHID := NormalStopID(other); got != other || isDHID {
			t.Errorf("%q = %q, %t; want it unchanged", other, got, isDHID)
		}
	}
}

func FuzzNormalStopID(f *testing.F) {
	f.Add("DE:5962:0425::1_G")
	f.Fuzz(func(t *testing.T, written string) {
		once, isDHID := NormalStopID(model.StopID(written))
		if twice, stillDHID := NormalStopID(once); twice != once || stillDHID != isDHID {
			t.Errorf("%q became %q and then %q", written, once, twice)
		}
		new(Snapshot).Stop(model.StopID(written))
	})
}

func TestHashIndexFindsEveryValueAndNoOther(t *testing.T) {
	for _, size := range []int{0, 1, 7, 8, 9, 5000} {
		var index hashIndex[int]
		for i := range size {
			index.add(fmt.Sprint(i/2), i)
		}
		index.seal()
		for id := range size {
			want := slices.DeleteFunc([]int{2 * id, 2*id + 1}, func(i int) bool { return i >= size })
			if got := slices.Sorted(index.all(fmt.Sprint(id))); !slices.Equal(got, want) {
				t.Fatalf("size %d, id %d: %v; want %v", size, id, got, want)
			}
		}
	}
}
