package main

import (
	"github.com/spf13/cobra"

	"github.com/untuned-go/untuned/data"
)

// choosePrecision and lengthen take from the recommended settings what a comparison shares.
func (f *fitFlags) choosePrecision(cmd *cobra.Command, set *data.Set) {
	s := f.Settings
	s.Epochs = 1
	s, notes := s.Recommend(set, givenFlags(cmd)...)
	f.Settings.Float64 = s.Float64
	printNotes(cmd.ErrOrStderr(), notes...)
}

func (f *fitFlags) lengthen(cmd *cobra.Command, set *data.Set) {
	var notes []string
	f.Settings, notes = f.Settings.Recommend(set, "folds", "keep-best", "float64")
	printNotes(cmd.ErrOrStderr(), notes...)
}
