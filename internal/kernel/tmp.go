package kernel

func toDecimals(dst []int32, values []float64, power float64) bool {
	return toDecimalsGo(dst, values, power)
}
