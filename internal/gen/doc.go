// Package gen holds the programs that write the project's assembly. It is a
// module of its own, so that avo stays out of users' dependencies.
package gen
