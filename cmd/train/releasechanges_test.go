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
		lines:    `--out one-hot$`,
		facts:    `^scores: (weights|intercept)=`,
		reason:   "Of many weights that fit equally well, solve gave an arbitrary one. Since 90145ff it gives the shortest.",
	},
	{
		releases: `ed14806`,
		lines:    `--out houses$`,
		facts:    `^scores: train_loss=`,
		reason:   "A fit stops early, and keeps a linear model that validates better. Both fit the training rows less closely. --folds 0 brings back the old fit.",
	},
	{
		releases: `90145ff`,
		lines:    `--out flowers$`,
		facts:    `^printed: stopped=`,
		reason:   "The result named the loss where the Brier score had stopped the fit.",
	},
	{
		releases: `90145ff`,
		lines:    `--out padded$`,
		facts:    `^read: (amount.role|shape)=|^scores:`,
		reason:   "Amounts with leading zeros were left out as identifiers. They are numbers, as in ed14806.",
	},
	{
		releases: `90145ff`,
		lines:    `--out cased-labels$`,
		facts:    `^read: classes=|^scores:`,
		reason:   "The common classes m and M were merged. They stay apart, as in ed14806.",
	},
}
