package dynlp_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/dynlp/dynlp"
)

func Example() {
	labeller, err := dynlp.New(dynlp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer labeller.Close()
	changed, err := labeller.Apply([]dynlp.Event{
		{ID: "1", Text: "The parcel arrived late", Label: "shipping"},
		{ID: "2", Text: "My invoice is wrong", Label: "billing"},
		{ID: "3", Text: "Where is the parcel?"},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, label := range changed {
		fmt.Println(label.ID, label.Label, label.Source)
	}
	// Output:
	// 1 shipping given
	// 2 billing given
	// 3 shipping inferred
}

// A stream is saved, loaded, and carried on.
func ExampleLoad() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	first, err := dynlp.New(dynlp.Options{})
	check(err)
	_, err = first.Apply([]dynlp.Event{
		{ID: "1", Text: "The parcel arrived late", Label: "shipping"},
		{ID: "2", Text: "My invoice is wrong", Label: "billing"},
	})
	check(err)
	var file bytes.Buffer
	check(first.Save(&file))
	check(first.Close())

	second, err := dynlp.Load(&file, dynlp.Options{})
	check(err)
	defer second.Close()
	_, err = second.Apply([]dynlp.Event{{ID: "3", Text: "Send me another invoice"}})
	check(err)
	_, err = second.Flush(context.Background())
	check(err)
	label, _ := second.Label("3")
	fmt.Println(label.Label)
	// Output: billing
}
