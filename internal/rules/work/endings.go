package work

import (
	"errors"
	"time"
)

// The ways in which a Source's Run can end that change what is done next.

// A SettingsError is a failure that retrying cannot mend, such as wrong
// credentials or an address of another network. A miner whose sources have all
// failed so, and never gave work, exits instead of retrying.
type SettingsError struct{ Err error }

func (e SettingsError) Error() string { return e.Err.Error() }
func (e SettingsError) Unwrap() error { return e.Err }

// ErrLogin is in the SettingsError of a refused login, which a pool that
// has just started may yet take.
var ErrLogin = errors.New("the pool refused the user or password (-u, -p)")

// ErrNoCredit is in the error that ends a connection on which shares earn nothing.
var ErrNoCredit = errors.New("the pool credits no shares")

// A Recall is how a connection ends when the pool has asked for a new connection.
type Recall struct{ Wait time.Duration }

func (Recall) Error() string { return "the pool asked for a new connection" }
