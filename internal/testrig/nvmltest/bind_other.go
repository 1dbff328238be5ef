//go:build !linux

package nvmltest

import "testing"

func (*Fake) bind(testing.TB) {}
