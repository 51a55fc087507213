package experiment_test

import (
	"context"
	"fmt"
	"log"

	"github.com/untuned-go/untuned/train/experiment"
)

func ExampleRun() {
	page, err := experiment.Run(context.Background(), "mirror", experiment.Options{Quick: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(page.Sections[0].Title)
	// Output: Gradients to divide the gap by 10,000
}
