package number

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

func TestDurationsThatPackageTimeWrites(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		want := time.Duration(r.NormFloat64() * math.Pow10(r.IntN(16)))
		if got, ok := ParseDuration(want.String(), '.'); !ok || math.Abs(got.Seconds-want.Seconds()) > 1e-14*want.Abs().Seconds() {
			t.Fatalf("%s is read as %v, %v", want, got, ok)
		}
	}
}

func TestWordsThatAreNoDurations(t *testing.T) {
	for _, word := range []string{"", "-", "P", "PT", "5", "3D", "5m 2h", "10y 5m", "2h 2h", "2h 1:00", "1:60", "5 kg", "1 pm"} {
		if d, ok := ParseDuration(word, '.'); ok {
			t.Errorf("%q is read as %v", word, d)
		}
	}
}

func FuzzUnits(f *testing.F) {
	for _, word := range []string{"2h 50m", "1 day, 2:03:04.5", "-PT1H", "1e+308 years 1:00", "$M", "k€"} {
		f.Add(word)
	}
	f.Fuzz(func(t *testing.T, word string) {
		if d, ok := ParseDuration(word, '.'); ok && math.IsNaN(d.In(1e-9)*0) {
			t.Errorf("%q is %v", word, d)
		}
		if currency, _, ok := SplitMultiplier(word); ok && currency != "" && !IsCurrency(currency) {
			t.Errorf("%q has the currency %q", word, currency)
		}
	})
}
