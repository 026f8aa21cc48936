package codec

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

const (
	maxHeader = 8 << 20
	maxDepth  = 32
)

func packHeader(header any) ([]byte, error) {
	var packed bytes.Buffer
	encoder := msgpack.GetEncoder()
	defer msgpack.PutEncoder(encoder)
	encoder.Reset(&packed)
	encoder.SetSortMapKeys(true)
	encoder.UseCompactInts(true)
	if err := encoder.Encode(header); err != nil {
		return nil, fmt.Errorf("codec: %w", err)
	}
	if packed.Len() > maxHeader {
		return nil, fmt.Errorf("codec: a header of %d bytes is over the limit of %d", packed.Len(), maxHeader)
	}
	return packed.Bytes(), nil
}

func unpackHeader(packed []byte, header any) error {
	if len(packed) > maxHeader {
		return fmt.Errorf("%d bytes are over the limit of %d", len(packed), maxHeader)
	}
	decoder := msgpack.GetDecoder()
	defer msgpack.PutDecoder(decoder)
	source := bytes.NewReader(packed)
	decoder.Reset(source)
	if err := walk(decoder, source, maxDepth); err != nil {
		return err
	}
	source.Reset(packed)
	return decoder.Decode(header)
}

// walk passes over one value without storing it, which proves that every length
// in it is backed by bytes. msgpack would allocate a slice first and find out later.
func walk(d *msgpack.Decoder, source *bytes.Reader, depth int) error {
	code, err := d.PeekCode()
	if err != nil {
		return err
	}
	var inner int
	switch {
	case depth == 0:
		return errors.New("nested too deeply")
	case msgpcode.IsExt(code):
		if _, inner, err = d.DecodeExtHeader(); err != nil {
			return err
		}
		return skip(source, inner)
	case msgpcode.IsString(code) || msgpcode.IsBin(code):
		if inner, err = d.DecodeBytesLen(); err != nil {
			return err
		}
		return skip(source, inner)
	case msgpcode.IsFixedArray(code) || code == msgpcode.Array16 || code == msgpcode.Array32:
		inner, err = d.DecodeArrayLen()
	case msgpcode.IsFixedMap(code) || code == msgpcode.Map16 || code == msgpcode.Map32:
		inner, err = d.DecodeMapLen()
		inner *= 2
	default:
		return d.Skip()
	}
	for ; inner > 0 && err == nil; inner-- {
		err = walk(d, source, depth-1)
	}
	return err
}

func skip(source *bytes.Reader, n int) error {
	if n < 0 || n > source.Len() {
		return io.ErrUnexpectedEOF
	}
	_, err := source.Seek(int64(n), io.SeekCurrent)
	return err
}
