// Customers writes the made-up table that the README and the tutorials train on.
//
// Whether a customer bought depends on their visits, plan, age and income, and on
// chance. The region has no part in it, and one income in twenty is missing.
package main

import (
	"bufio"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
)

const rows = 3000

var (
	plans   = []string{"basic", "plus", "pro"}
	regions = []string{"north", "south", "east", "west"}
)

func main() {
	random := rand.New(rand.NewPCG(1, 1))
	out := bufio.NewWriter(os.Stdout)
	fmt.Fprintln(out, "id,age,income,plan,visits,region,bought")
	for i := range rows {
		fmt.Fprintf(out, "C%04d,%s\n", i+1, customer(random))
	}
	if err := out.Flush(); err != nil {
		log.Fatal(err)
	}
}

// customer draws the cells of one row, without its identifier.
func customer(random *rand.Rand) string {
	age := 18 + random.IntN(60)
	wealth := random.NormFloat64()
	plan := random.IntN(len(plans))
	visits := int(4 * random.ExpFloat64())
	region := regions[random.IntN(len(regions))]

	// Interest peaks at the age of 45, which a linear model cannot express.
	interest := 2*math.Log1p(float64(visits)) + 1.2*float64(plan) + 0.8*wealth - math.Pow(float64(age-45)/13, 2)
	bought := "no"
	if interest+random.NormFloat64() > 2.5 {
		bought = "yes"
	}
	income := fmt.Sprintf("%.0f", 100*math.Round(450*math.Exp(0.4*wealth)))
	if random.IntN(20) == 0 {
		income = ""
	}
	return fmt.Sprintf("%d,%s,%s,%d,%s,%s", age, income, plans[plan], visits, region, bought)
}
