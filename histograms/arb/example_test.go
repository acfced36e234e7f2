package arb_test

import (
	"fmt"
	"log"

	"github.com/gridlight-dev/gridlight/histograms/arb"
)

func Example() {
	calls := arb.New(arb.Config{})
	defer calls.Close()
	calls.Define("west", arb.Box{West: 0, South: 0, East: 1, North: 1}, nil)
	calls.Define("east", arb.Box{West: 5, South: 0, East: 6, North: 1}, nil)
	set := func(region string, step int64, value float64) {
		if err := calls.Set(region, step, value); err != nil {
			log.Fatal(err)
		}
	}
	set("west", 1, 10)
	set("east", 1, 100)
	set("west", 3, 20)
	calls.Define("east", arb.Box{West: 1, South: 0, East: 2, North: 1}, nil) // counts from step 4
	calls.Advance(4)

	answer := calls.Ask(arb.Query{Window: arb.Box{East: 3, North: 3}, From: 1, To: 4, ByRegion: true})
	result, err := answer()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Total.Sum, result.Regions["west"].Avg(), result.Regions["east"].Count)
	// Output: 160 15 1
}
