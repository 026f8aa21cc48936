package codec

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"
	"pgregory.net/rapid"
)

var format = Format{Magic: "test", Version: 2}

type header struct {
	Name   string
	Shifts []float64
	Inner  *header
	Table  map[string]int
}

type vectors struct {
	A []float64
	B []uint32
	C []byte
	D []uint64
	E []float32
}

func (v *vectors) pointers() []any { return []any{&v.A, &v.B, &v.C, &v.D, &v.E} }

func encode(t interface{ Fatal(...any) }, h header, v vectors) []byte {
	var out bytes.Buffer
	if err := format.Write(&out, h, v.A, v.B, v.C, v.D, v.E); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// seal gives a body the checksum that lets it through to the parser.
func seal(body []byte) []byte {
	return binary.LittleEndian.AppendUint64(slices.Clone(body), xxhash.Sum64(body))
}

func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h := header{Name: rapid.String().Draw(t, "name"), Inner: &header{Shifts: []float64{0.5}}}
		v := rapid.Make[vectors]().Draw(t, "vectors")
		v.A = slices.Repeat(v.A, rapid.IntRange(1, 5000).Draw(t, "times")) // across buffers
		var gotHeader header
		var got vectors
		version, err := format.Decode(encode(t, h, v), &gotHeader, got.pointers()...)
		if err != nil || version != 2 || !reflect.DeepEqual(h, gotHeader) {
			t.Fatalf("version %d, header %+v, error %v", version, gotHeader, err)
		}
		if !slices.Equal(v.A, got.A) || !slices.Equal(v.B, got.B) || !slices.Equal(v.C, got.C) ||
			!slices.Equal(v.D, got.D) || !slices.Equal(v.E, got.E) {
			t.Fatal("the vectors differ")
		}
	})
}

func TestEveryDamageIsNoticed(t *testing.T) {
	frame := encode(t, header{Name: "x"}, vectors{A: []float64{1, 2}, C: []byte("abc")})
	for at := range frame {
		flipped := slices.Clone(frame)
		flipped[at] ^= 4
		want := ErrDamaged
		if at < 4 {
			want = ErrFormat
		}
		for _, bad := range [][]byte{flipped, frame[:at]} {
			if _, err := format.Decode(bad, new(header)); !errors.Is(err, want) {
				t.Errorf("damage at byte %d: got %v, want %v", at, err, want)
			}
		}
	}
	if _, err := (Format{Magic: "test", Version: 1}).Decode(frame, new(header)); !errors.Is(err, ErrVersion) {
		t.Errorf("a later version: %v", err)
	}
	if _, err := format.Decode(frame, new(header), new([]uint64)); !errors.Is(err, ErrDamaged) {
		t.Errorf("a vector of another type: %v", err)
	}
}

func TestNoLengthIsBelieved(t *testing.T) {
	body := func(count uint16, packed, rest string) []byte {
		b := binary.LittleEndian.AppendUint16([]byte("test\x01\x00"), count)
		return append(binary.LittleEndian.AppendUint32(b, uint32(len(packed))), packed+rest...)
	}
	for name, b := range map[string][]byte{
		"slice":  body(0, "\x81\xa6Shifts\xdd\x7f\xff\xff\xff", ""),
		"map":    body(0, "\x81\xa5Table\xdf\x7f\xff\xff\xff", ""),
		"string": body(0, "\x81\xa4Name\xdb\x7f\xff\xff\xff", ""),
		"depth":  body(0, string(bytes.Repeat([]byte("\x81\xa5Inner"), 100))+"\xc0", ""),
		"vector": body(1, "\x80", "\x18\x00\x00\x00\x10\x00\x00\x00\x00"),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := format.Decode(seal(b), new(header), new([]float64))
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, ErrDamaged) || used > 64<<10 {
			t.Errorf("%s: error %v after allocating %d bytes", name, err, used)
		}
	}
}

func FuzzDecode(f *testing.F) {
	frame := encode(f, header{Name: "x", Shifts: []float64{1}, Inner: &header{}, Table: map[string]int{"a": 1}},
		vectors{A: []float64{1}, B: []uint32{2}, C: []byte{3}, D: []uint64{4}, E: []float32{5}})
	f.Add(frame[:len(frame)-checksumSize])
	f.Fuzz(func(t *testing.T, body []byte) {
		var v vectors
		_, _ = format.Decode(seal(body), new(header), v.pointers()...)
		if got := 8*len(v.A) + 4*len(v.B) + len(v.C) + 8*len(v.D) + 4*len(v.E); got > len(body) {
			t.Fatalf("%d bytes of vectors came from a frame of %d", got, len(body))
		}
	})
}

func BenchmarkWrite(b *testing.B) {
	v := make([]float64, 1<<20)
	b.SetBytes(8 << 20)
	for b.Loop() {
		_ = format.Write(io.Discard, header{}, v)
	}
}

func BenchmarkDecode(b *testing.B) {
	v := vectors{A: make([]float64, 1<<20)}
	frame := encode(b, header{}, v)
	b.SetBytes(8 << 20)
	for b.Loop() {
		_, _ = format.Decode(frame, new(header), &v.A)
	}
}
