// Package dense owns the small symmetric systems of the preconditioner and of
// the intercept's certificate. A matrix is the lower triangle of a row-major array.
package dense

import (
	"math"

	"github.com/snapgrad/snapgrad/internal/kernel"
)

// Factor replaces the leading n×n block of a, whose rows are stride apart, by its
// Cholesky factor. It returns false unless the block is positive definite.
func Factor(a []float64, n, stride int) bool {
	for i := range n {
		row := a[i*stride:]
		for j := range i {
			other := a[j*stride:]
			row[j] = (row[j] - kernel.Dot(row[:j], other)) / other[j]
		}
		pivot := row[i] - kernel.Dot(row[:i], row)
		if !(pivot > 0) {
			return false
		}
		row[i] = math.Sqrt(pivot)
	}
	return true
}

// Solve replaces b by the solution of the system that Factor factored.
func Solve(factor []float64, stride int, b []float64) {
	for i := range b {
		row := factor[i*stride:]
		b[i] = (b[i] - kernel.Dot(b[:i], row)) / row[i]
	}
	for i := len(b) - 1; i >= 0; i-- {
		row := factor[i*stride:]
		b[i] /= row[i]
		kernel.Axpy(-b[i], row[:i], b)
	}
}
