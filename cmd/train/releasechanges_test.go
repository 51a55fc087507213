//go:build unix

package main

import "regexp"

// A deliberateChange excuses facts of a release that no longer hold. Each one that a
// user can notice also belongs in docs/upgrading.md.
type deliberateChange struct {
	// These are regular expressions. A fact is written as its topic, a colon, a space
	// and its word in the recording.
	releases, lines, facts string
	reason                 string
}

func (c deliberateChange) explains(release, line string, lost fact) bool {
	return regexp.MustCompile(c.releases).MatchString(release) &&
		regexp.MustCompile(c.lines).MatchString(line) &&
		regexp.MustCompile(c.facts).MatchString(lost.topic+": "+lost.String())
}

var deliberateChanges = []deliberateChange{
	{
		releases: `ed14806`,
		lines:    `--out (houses|flowers|customers)$`,
		facts:    `^settings: fit.(epochs|hidden|solver)=|^printed: (epochs|steps)=|every row: test_`,
		reason:   "Since 90145ff a fit on a table trains five folds with Auto, and tests only their mean. --folds 0 brings back the old fit.",
	},
	{
		releases: `ed14806`,
		lines:    `--out slurm-fit$`,
		facts:    `^exit:`,
		reason:   "Each of Slurm's tasks trained alone in silence, where the user may have meant one fit.",
	},
	{
		releases: `ed14806`,
		lines:    `--out members$`,
		facts:    `^read: (zip.role|shape)=|^scores:`,
		reason:   "Since 90145ff postal codes are categories, since their size means nothing. --numeric brings back the numbers.",
	},
	{
		releases: `ed14806`,
		lines:    `--out houses$`,
		facts:    `^scores: train_loss=`,
		reason:   "A fit keeps a linear model that validates better, though it fits its own rows less closely. --model mlp keeps the network.",
	},
	{
		releases: `90145ff`,
		lines:    `--out flowers$`,
		facts:    `^printed: stopped=`,
		reason:   "The result named the loss where the Brier score had stopped the fit.",
	},

	// These are faults of 90145ff, and go as they are mended.
	{releases: `ed14806`, lines: `--out padded$`, reason: "To mend: a zero-padded column is left out."},
	{releases: `ed14806`, lines: `--out cased-labels$`, reason: "To mend: classes merge that differ in case."},
	{releases: `ed14806`, lines: `--out mixed-units$`, reason: "To mend: a column with several units is refused."},
}
