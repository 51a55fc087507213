package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/untuned-go/untuned/train/report"
)

// table writes Markdown, with the best solver first.
func table(standings []standing) string {
	var text strings.Builder
	text.WriteString("| Solver | Test loss | Runs | Best settings | Other runs |\n|---|--:|--:|---|---|\n")
	ranked := slices.SortedStableFunc(slices.Values(standings), func(a, b standing) int { return byLoss(a.best(), b.best()) })
	for _, s := range ranked {
		best, all := s.best(), slices.Concat(s.grid, s.others)
		var losers []string
		for _, o := range all {
			if !maps.Equal(o.Options, best.Options) {
				difference := cmp.Or(flags(o.Options, best.Options), "without "+flags(best.Options, o.Options))
				losers = append(losers, difference+" "+figure(o))
			}
		}
		fmt.Fprintf(&text, "| %s | %s | %d | %s | %s |\n", s.title, figure(best), len(all), flags(best.Options, s.options), strings.Join(losers, ", "))
	}
	return text.String()
}

func figure(o outcome) string {
	if o.Diverged {
		return "diverged"
	}
	return fmt.Sprintf("%.3f", o.TestLoss)
}

// flags spells out the options that differ from base.
func flags(o, base options) string {
	var words []string
	for _, key := range slices.Sorted(maps.Keys(o)) {
		if o[key] != base[key] {
			words = append(words, "--"+key, o[key])
		}
	}
	if words == nil {
		return ""
	}
	return "`" + strings.Join(words, " ") + "`"
}

// plot draws the test loss against the learning rate, and Auto as a level line.
func plot(standings []standing) report.Chart {
	chart := report.Chart{
		Title: "A transformer on Tiny Shakespeare",
		X:     report.Axis{Label: "learning rate", Log: true},
		Y:     report.Axis{Label: "test loss (nats a byte)"},
	}
	var allRates []float64
	for _, s := range standings {
		if s.firstRate == "" {
			continue
		}
		line := report.Series{Name: s.title}
		for _, o := range s.grid {
			rate, _ := strconv.ParseFloat(o.Options["lr"], 64) // The search tries only numbers.
			line.X, line.Y = append(line.X, rate), append(line.Y, o.loss())
		}
		chart.Series = append(chart.Series, line)
		allRates = append(allRates, line.X...)
	}
	at := slices.IndexFunc(standings, func(s standing) bool { return s.solver == auto.solver })
	if at >= 0 && allRates != nil {
		loss := standings[at].best().loss()
		level := report.Series{Name: "Auto, which has no rate", X: []float64{slices.Min(allRates), slices.Max(allRates)}, Y: []float64{loss, loss}}
		chart.Series = slices.Insert(chart.Series, 0, level)
	}
	return chart
}
