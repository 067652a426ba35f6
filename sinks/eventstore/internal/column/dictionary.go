package column

import "github.com/ClickHouse/ch-go/proto"

// dictionary is a LowCardinality(String) column. ch-go's keeps every string and looks each
// up in a map; most rows repeat the value before them, which this one sees first.
type dictionary struct {
	*proto.ColLowCardinalityRaw
	words   proto.ColStr
	keys    map[string]uint32
	last    string
	lastKey uint32
}

func newDictionary() *dictionary {
	d := &dictionary{keys: map[string]uint32{}}
	d.ColLowCardinalityRaw = &proto.ColLowCardinalityRaw{Index: &d.words, Key: proto.KeyUInt32}
	d.Reset()
	return d
}

// Reset leaves the empty string as key 0, where ClickHouse has it too.
func (d *dictionary) Reset() {
	clear(d.keys)
	d.words.Reset()
	d.words.Append("")
	d.keys[""], d.last, d.lastKey, d.Keys32 = 0, "", 0, d.Keys32[:0]
}

func (d *dictionary) Rows() int { return len(d.Keys32) }

func (d *dictionary) add(word string) {
	var key uint32
	if word != "" {
		if word != d.last {
			d.last, d.lastKey = word, d.keyOf(word)
		}
		key = d.lastKey
	}
	d.Keys32 = append(d.Keys32, key)
}

func (d *dictionary) keyOf(word string) uint32 {
	key, known := d.keys[word]
	if !known {
		key = uint32(d.words.Rows())
		d.keys[word] = key
		d.words.Append(word)
	}
	return key
}
