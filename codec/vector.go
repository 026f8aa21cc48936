package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/cespare/xxhash/v2"
)

// An element is a type that vectors hold. The low four bits of its tag are its
// size. put and get convert whole runs, so that their loops are compiled for the type.
type element[T any] struct {
	tag byte
	put func(dst []byte, src []T)
	get func(dst []T, src []byte)
}

func sizeOf(tag byte) int { return int(tag & 15) }

var (
	bytesType   = element[byte]{0x01, copyBytes, copyBytes}
	uint32Type  = element[uint32]{0x04, putUint32s, getUint32s}
	uint64Type  = element[uint64]{0x08, putUint64s, getUint64s}
	float32Type = element[float32]{0x14, putFloat32s, getFloat32s}
	float64Type = element[float64]{0x18, putFloat64s, getFloat64s}
)

func copyBytes(dst, src []byte) { copy(dst, src) }

func putUint32s(dst []byte, src []uint32) {
	for k, v := range src {
		binary.LittleEndian.PutUint32(dst[4*k:4*k+4], v)
	}
}

func getUint32s(dst []uint32, src []byte) {
	for k := range dst {
		dst[k] = binary.LittleEndian.Uint32(src[4*k : 4*k+4])
	}
}

func putUint64s(dst []byte, src []uint64) {
	for k, v := range src {
		binary.LittleEndian.PutUint64(dst[8*k:8*k+8], v)
	}
}

func getUint64s(dst []uint64, src []byte) {
	for k := range dst {
		dst[k] = binary.LittleEndian.Uint64(src[8*k : 8*k+8])
	}
}

func putFloat32s(dst []byte, src []float32) {
	for k, v := range src {
		binary.LittleEndian.PutUint32(dst[4*k:4*k+4], math.Float32bits(v))
	}
}

func getFloat32s(dst []float32, src []byte) {
	for k := range dst {
		dst[k] = math.Float32frombits(binary.LittleEndian.Uint32(src[4*k : 4*k+4]))
	}
}

func putFloat64s(dst []byte, src []float64) {
	for k, v := range src {
		binary.LittleEndian.PutUint64(dst[8*k:8*k+8], math.Float64bits(v))
	}
}

func getFloat64s(dst []float64, src []byte) {
	for k := range dst {
		dst[k] = math.Float64frombits(binary.LittleEndian.Uint64(src[8*k : 8*k+8]))
	}
}

// writer converts, hashes and writes a buffer at a time, while it is in cache.
type writer struct {
	to     io.Writer
	sum    *xxhash.Digest
	buffer []byte
	err    error
}

// room flushes unless n more bytes fit.
func (w *writer) room(n int) {
	if cap(w.buffer)-len(w.buffer) >= n {
		return
	}
	_, _ = w.sum.Write(w.buffer) // it never fails
	if w.err == nil {
		_, w.err = w.to.Write(w.buffer)
	}
	w.buffer = w.buffer[:0]
}

func (w *writer) finish() error {
	if w.room(checksumSize); w.err != nil {
		return w.err
	}
	_, _ = w.sum.Write(w.buffer)
	_, err := w.to.Write(binary.LittleEndian.AppendUint64(w.buffer, w.sum.Sum64()))
	return err
}

func (w *writer) vector(v any) error {
	switch v := v.(type) {
	case []byte:
		writeVector(w, v, bytesType)
	case []uint32:
		writeVector(w, v, uint32Type)
	case []uint64:
		writeVector(w, v, uint64Type)
	case []float32:
		writeVector(w, v, float32Type)
	case []float64:
		writeVector(w, v, float64Type)
	default:
		return fmt.Errorf("codec: %T is no vector", v)
	}
	return w.err
}

func writeVector[T any](w *writer, v []T, e element[T]) {
	w.room(vectorPrefix)
	w.buffer = binary.LittleEndian.AppendUint64(append(w.buffer, e.tag), uint64(len(v)))
	writeElements(w, v, e)
}

func writeElements[T any](w *writer, v []T, e element[T]) {
	size := sizeOf(e.tag)
	for len(v) > 0 && w.err == nil {
		w.room(size)
		at := len(w.buffer)
		n := min(len(v), (cap(w.buffer)-at)/size)
		w.buffer = w.buffer[:at+n*size]
		e.put(w.buffer[at:], v[:n])
		v = v[n:]
	}
}

// rawVector is a vector still in its frame. The zero value is empty, of any type.
type rawVector struct {
	tag  byte
	data []byte
}

func cutVector(b []byte) (v rawVector, rest []byte, err error) {
	if len(b) < vectorPrefix {
		return v, nil, io.ErrUnexpectedEOF
	}
	tag, n, rest := b[0], binary.LittleEndian.Uint64(b[1:]), b[vectorPrefix:]
	size := sizeOf(tag)
	if size == 0 || n > uint64(len(rest)/size) {
		return v, nil, errors.New("it is longer than the frame")
	}
	return rawVector{tag, rest[:int(n)*size]}, rest[int(n)*size:], nil
}

func (v rawVector) decode(into any) error {
	switch into := into.(type) {
	case *[]byte:
		return readVector(v, into, bytesType)
	case *[]uint32:
		return readVector(v, into, uint32Type)
	case *[]uint64:
		return readVector(v, into, uint64Type)
	case *[]float32:
		return readVector(v, into, float32Type)
	case *[]float64:
		return readVector(v, into, float64Type)
	}
	return fmt.Errorf("%T is no pointer to a vector", into)
}

func readVector[T any](v rawVector, into *[]T, e element[T]) error {
	if v.tag != 0 && v.tag != e.tag {
		return fmt.Errorf("it is no %T", *into)
	}
	n := len(v.data) / sizeOf(e.tag)
	if n > cap(*into) {
		*into = make([]T, n)
	}
	*into = (*into)[:n]
	e.get(*into, v.data)
	return nil
}
