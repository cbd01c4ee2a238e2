package simd

// Kernel is one instruction set's version of a function.
type Kernel[F any] struct {
	Name   string
	Usable bool
	Run    F
}

// Best returns the first usable version, or nil if there is none.
func Best[F any](versions []Kernel[F]) (run F) {
	for _, k := range versions {
		if k.Usable {
			return k.Run
		}
	}
	return run
}
