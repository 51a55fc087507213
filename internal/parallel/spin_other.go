//go:build !linux

package parallel

import "time"

// spinTime bridges most gaps between the loops of a training step, yet wastes
// little when other processes want the core.
const spinTime = 100 * time.Microsecond

func yield() {}
