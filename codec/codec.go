// Package codec owns the bytes on the wire and on disk. Messages, checkpoints
// and native models are all one frame, little-endian:
//
//	magic    4 bytes, which say what the frame holds
//	version  uint16
//	vectors  uint16, their number
//	header   a uint32 length, then that much msgpack
//	for each vector: a byte for its type, a uint64 length, then its elements
//	checksum uint64, the xxhash of all before it
//
// msgpack is slow on long slices and allocates on their word, so only small
// things go in the header, and no length is believed until its bytes are seen.
package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"

	"github.com/cespare/xxhash/v2"
)

// The errors of Decode wrap one of these.
var (
	// ErrFormat says that the bytes are some other kind of thing.
	ErrFormat = errors.New("unknown format")
	// ErrVersion says that the frame is of a later version than this program knows.
	ErrVersion = errors.New("written by a later version")
	// ErrDamaged says that the frame was cut short or altered.
	ErrDamaged = errors.New("damaged")
)

const (
	prefixSize   = 12
	vectorPrefix = 9
	checksumSize = 8
	bufferSize   = 64 << 10
)

// Format is a kind of frame.
type Format struct {
	// Magic is the frame's first four bytes.
	Magic string
	// Version, from 1, is the one that Write records and the latest that Decode takes.
	Version uint16
}

var buffers = sync.Pool{New: func() any { return new([bufferSize]byte) }}

// Write writes one frame. The header is anything that msgpack encodes in at most
// 8 MiB. Each vector is a []float64, []float32, []uint64, []uint32 or []byte.
func (f Format) Write(w io.Writer, header any, vectors ...any) error {
	if len(f.Magic) != 4 || f.Version == 0 || len(vectors) > math.MaxUint16 {
		return fmt.Errorf("codec: invalid format %+v with %d vectors", f, len(vectors))
	}
	packed, err := packHeader(header)
	if err != nil {
		return err
	}
	buffer := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buffer)
	out := writer{to: w, sum: xxhash.New(), buffer: buffer[:0]}
	out.buffer = append(out.buffer, f.Magic...)
	out.buffer = binary.LittleEndian.AppendUint16(out.buffer, f.Version)
	out.buffer = binary.LittleEndian.AppendUint16(out.buffer, uint16(len(vectors)))
	out.buffer = binary.LittleEndian.AppendUint32(out.buffer, uint32(len(packed)))
	writeElements(&out, packed, bytesType)
	for _, v := range vectors {
		if err := out.vector(v); err != nil {
			return err
		}
	}
	return out.finish()
}

// Decode reads a whole frame and returns its version. header is a pointer, as for
// msgpack. Each vector is a pointer to a slice of the type that was written; the
// slice's capacity is reused, and it never aliases the frame. Vectors that the
// frame lacks are left empty, and those that the caller lacks are ignored.
func (f Format) Decode(frame []byte, header any, vectors ...any) (version uint16, err error) {
	if len(frame) < 4 || string(frame[:4]) != f.Magic {
		return 0, ErrFormat
	}
	if len(frame) < prefixSize+checksumSize {
		return 0, fmt.Errorf("%w: cut short", ErrDamaged)
	}
	body := frame[:len(frame)-checksumSize]
	if xxhash.Sum64(body) != binary.LittleEndian.Uint64(frame[len(body):]) {
		return 0, fmt.Errorf("%w: the checksum is wrong, so it was cut short or altered", ErrDamaged)
	}
	if version = binary.LittleEndian.Uint16(body[4:]); version > f.Version {
		return version, fmt.Errorf("%w: it has version %d, and this program reads up to %d", ErrVersion, version, f.Version)
	}
	if err := decodeBody(body, header, vectors); err != nil {
		return version, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return version, nil
}

func decodeBody(body []byte, header any, vectors []any) error {
	count := int(binary.LittleEndian.Uint16(body[6:]))
	size, rest := binary.LittleEndian.Uint32(body[8:]), body[prefixSize:]
	if uint64(size) > uint64(len(rest)) {
		return errors.New("the header is longer than the frame")
	}
	if err := unpackHeader(rest[:size], header); err != nil {
		return fmt.Errorf("header: %w", err)
	}
	rest = rest[size:]
	for k := range max(count, len(vectors)) {
		var v rawVector
		var err error
		if k < count {
			v, rest, err = cutVector(rest)
		}
		if err == nil && k < len(vectors) {
			err = v.decode(vectors[k])
		}
		if err != nil {
			return fmt.Errorf("vector %d: %w", k, err)
		}
	}
	if len(rest) > 0 {
		return fmt.Errorf("%d bytes follow the last vector", len(rest))
	}
	return nil
}
