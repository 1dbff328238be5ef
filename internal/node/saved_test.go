package node

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/internal/rules/work"
)

func TestOnlyAnAcceptedSavedBlockIsRemoved(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	synctest.Test(t, func(t *testing.T) {
		d := newDelivery(t)
		files := map[string]string{
			d.Dir + "/b-1.x": "accepted\n", temporary + "/b-2.x": "\ufeffaccepted\r\n", d.Dir + "/b-3.x": "stale", d.Dir + "/b-4.x": "invalid",
			d.Dir + "/b-5.x": "expired", d.Dir + "/b-6.x": "", d.Dir + "/b-7.x.part1": "half", d.Dir + "/b-8.x/inner": "a directory",
		}
		for path, content := range files {
			if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
				t.Fatal(err)
			}
		}
		up, opened := time.Now().Add(time.Minute), 0
		d.SendSaved(t.Context(), Format{"b-", ".x", func(_ string, content []byte) (FoundBlock, error) {
			if opened++; len(content) == 0 {
				return FoundBlock{}, errors.New("empty")
			}
			return FoundBlock{
				Send: func(context.Context) (work.Verdict, error) {
					if time.Now().Before(up) {
						return work.Verdict{}, errors.New("down")
					}
					return work.Verdict{Outcome: work.Outcome(content)}, nil
				},
				Follow: func(context.Context) work.Fate { return work.Fate{Standing: work.Orphaned} },
			}, nil
		}})
		for path, content := range files {
			if _, err := os.Stat(path); (err != nil) != strings.Contains(content, "accepted") {
				t.Errorf("%q: %v", content, err)
			}
		}
		for want, times := range map[string]int{"saved block accepted": 2, "block orphaned": 2, "its file is kept": 2, "cannot read": 1, "count=1": 1, "waits": 1} {
			if got := strings.Count(d.log.String(), want); got != times || opened != 6 {
				t.Errorf("%d files were opened, and %q is logged %d times:\n%s", opened, want, got, &d.log)
			}
		}
	})
}

func TestABlockIsNotFollowedForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		fate := Follower("c0ffee", time.Second, func(context.Context) (work.Fate, bool, error) {
			return work.Fate{Standing: work.Orphaned}, true, errors.New("down")
		})(t.Context())
		if fate != (work.Fate{Standing: work.Unconfirmed, Hash: "c0ffee"}) || time.Since(start) != patience {
			t.Errorf("%+v after %v", fate, time.Since(start))
		}
	})
}
