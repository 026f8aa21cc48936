package model

import (
	"io"

	"github.com/snapgrad/snapgrad/codec"
)

// The native format is one frame: the Header, the ids that have a weight, and
// their weights. Its first byte starts no text file.
var nativeFormat = codec.Format{Magic: "\x89SGM", Version: 1}

func (m *Model) writeNative(w io.Writer) error {
	ids, weights := m.sparse()
	return nativeFormat.Write(w, m.Header(), ids, weights)
}

func decodeNative(content []byte) (*Model, error) {
	var h Header
	var ids []uint64
	var weights []float64
	if _, err := nativeFormat.Decode(content, &h, &ids, &weights); err != nil {
		return nil, err
	}
	m, err := h.model()
	if err != nil {
		return nil, err
	}
	m.IDs, m.W = ids, weights
	return m, nil
}
