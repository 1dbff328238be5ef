package hang

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlySilenceCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var d Detector
		go func() {
			time.Sleep(time.Minute + time.Second/2) // with no limit
			d.Expect(10 * time.Second)
			time.Sleep(9 * time.Second)
			d.Progress()
			time.Sleep(9 * time.Second)
			resume := d.Suspend()
			time.Sleep(time.Minute)
			resume()
		}()
		began := time.Now()
		if seconds, hung := d.Wait(t.Context()); seconds != 10 || !hung || time.Since(began) != 148*time.Second {
			t.Errorf("%d s of silence, hung is %v, after %v", seconds, hung, time.Since(began))
		}
	})
}
