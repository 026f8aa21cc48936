package shards

import (
	"math/bits"
	"math/rand/v2"
)

// Deal shuffles rows, or blocks of rows, into the order in which a process's
// workers claim them. Files are often sorted, and a worker must not be left with
// one class.
func Deal(order []int32, seed uint64) {
	source := rand.NewPCG(seed, uint64(len(order)))
	for i := len(order) - 1; i > 0; i-- {
		j, _ := bits.Mul64(source.Uint64(), uint64(i+1))
		order[i], order[j] = order[j], order[i]
	}
}
