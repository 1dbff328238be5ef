// Package awake keeps a Mac or a Windows machine from sleeping for want of a
// user. The display may still turn off, and a closed lid still has its way.
package awake

// A Guard's zero value lets the machine sleep. So does the end of the process,
// however it comes.
type Guard struct {
	wanted  bool
	release func()
}

// Keep says whether the machine is to stay awake. Only a change does anything, so
// a failure is reported once.
func (g *Guard) Keep(awake bool) error {
	return g.keep(awake, hold)
}

func (g *Guard) keep(awake bool, hold func() (release func(), err error)) (err error) {
	switch {
	case awake && !g.wanted:
		g.release, err = hold()
	case !awake && g.release != nil:
		g.release()
		g.release = nil
	}
	g.wanted = awake
	return err
}
