package optim

// The passes that several methods share.

//optim:pass
func addScaled[T float](x, y []T, a T) {
	for i := range x {
		x[i] += a * y[i]
	}
}

// interpolate sets dst to the point a share t of the way from x to z.
//
//optim:pass
func interpolate[T float](dst, x, z []T, t T) {
	for i := range dst {
		dst[i] = x[i] + t*(z[i]-x[i])
	}
}

//optim:pass
func squaredNorm[T float](x []T) (sum float64) {
	for i := range x {
		sum += float64(x[i]) * float64(x[i])
	}
	return sum
}

//optim:pass
func dot[T float](x, y []T) (sum float64) {
	for i := range x {
		sum += float64(x[i]) * float64(y[i])
	}
	return sum
}

//optim:pass
func squaredDistance[T float](x, y []T) (sum float64) {
	for i := range x {
		d := x[i] - y[i]
		sum += float64(d) * float64(d)
	}
	return sum
}

// follow serves methods that keep two sequences x and z and leave in the nodes
// y = x + t (z - x). If the user has changed y since, both move with it.
//
//optim:pass
func follow[T float](y, x, z []T, t T) {
	for i := range y {
		edit := y[i] - (x[i] + t*(z[i]-x[i]))
		x[i] += edit
		z[i] += edit
	}
}
