// Command vecmath writes the AVX2 and AVX-512 loops of package vecmath, whose Go
// loops say what each computes.
package main

import "github.com/mmcloughlin/avo/build"

func main() {
	build.ConstraintExpr("!purego")
	for _, e := range []extension{{"AVX2", 8, build.YMM}, {"AVX512", 16, build.ZMM}} {
		e.gelu()
		e.largest()
		e.exponentials()
		e.softmaxColumns()
		e.softmaxColumnsGradient()
		e.deviations()
		e.normalize()
		e.normalizeSums()
		e.normalizeGradient()
		e.drop()
	}
	build.Generate()
}
