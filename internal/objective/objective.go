// Package objective owns the function that training minimises,
//
//	F(w, b) = (1/n) Σ s_i·loss(y_i, a_i·w + b) + l1·|w|₁ + (l2/2)·|w|²,  n = Σ s_i,
//
// with its derivatives and the duality gap that certifies a point.
//
// A weight vector has K entries for each column, adjacent. Column 0 is the
// intercept's: every row has the value Bias there.
package objective

// Loss names a loss function.
type Loss uint8

// The losses. With K > 1, all but Softmax are summed over K problems of one
// class against the rest.
const (
	Logistic     Loss = iota // log(1 + exp(-y·m))
	SquaredHinge             // max(0, 1 - y·m)²
	Squared                  // (y - m)²/2
	Softmax                  // log Σ exp(m_k) - m_y
)

// Objective is F without its data.
type Objective struct {
	Loss   Loss
	K      int // outputs: 1 for two classes and for regression, else the classes
	L1, L2 float64
	// Bias is every row's value in column 0, so the intercept is Bias times that
	// column's weight; 0 for none.
	Bias float64
	// Intercept leaves column 0 out of the penalty.
	Intercept bool
}
