// Package run is the pipeline behind "train fit" and "train predict".
//
// [Job.Prepare] reads a data set and chooses the settings for it, as the command does.
// [Fit] trains one of the models of package models, in memory or in a [Folder] from
// which a stopped run resumes with the same bits. [Load] reads the model that a fit or
// solve run left in its folder, and predicts with it.
//
// Errors call settings by the names of the command's flags. docs/fit.md describes
// the settings and docs/runs.md the folder.
package run
