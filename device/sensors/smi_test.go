package sensors

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const twoCards = "00000000:0A:00.0, 67, 312.45, 58, 2520, 10251, 0x0000000000000004\r\n" +
	"00000000:0B:00.0, 71, [N/A], [Not Supported], 1800, 7000, [N/A]\r\n"

func fakeSMI(t *testing.T, script string, deadline time.Duration) *smi {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("the fake nvidia-smi is a shell script")
	}
	path := filepath.Join(t.TempDir(), "nvidia-smi")
	if err := os.WriteFile(path, []byte("#!/bin/sh\n"+script), 0o700); err != nil {
		t.Fatal(err)
	}
	return &smi{run: smiCommand(path, deadline)}
}

func TestSMI(t *testing.T) {
	s := fakeSMI(t, `case "$*" in
		--query-gpu=*" --format=csv,noheader,nounits") printf '`+twoCards+`' ;;
		--query-compute-apps=*) printf '00000000:0%s:00.0, %s\n' A 900 A 4000 B 900 B '[N/A]' ;;
	esac`, time.Minute)
	wantReading(t, s, firstCard, Reading{
		Temperature: Known(67), Power: Known(312.45), Fan: Known(58), CoreClock: Known(2520), MemoryClock: Known(10251),
		Throttle: ThrottlePower, Shared: true,
	})
	wantReading(t, s, secondCard, Reading{Temperature: Known(71), CoreClock: Known(1800), MemoryClock: Known(7000)})
	wantNoSensors(t, s, absentCard)
}

func TestSMIReadsTheCardsThatAreLeft(t *testing.T) {
	s := fakeSMI(t, `[ "$2" = --id=`+secondCard+` ] || { printf 'GPU is lost.\033[2J\n'; exit 15; }
		echo '00000000:0B:00.0, 71, [N/A], [N/A], [N/A], [N/A], [N/A]'`, time.Minute)
	wantReading(t, s, secondCard, Reading{Temperature: Known(71)})
	if _, err := s.read(firstCard); err == nil || !strings.Contains(err.Error(), "exit status 15: GPU is lost.\ufffd[2J") {
		t.Errorf("the lost card gives error %q", err)
	}
}

func TestSMIHasADeadline(t *testing.T) {
	if _, err := fakeSMI(t, "exec sleep 600", time.Millisecond).read(firstCard); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a program that hangs gives error %v", err)
	}
}

func TestSMIMayBeAbsent(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	wantNoSensors(t, &smi{run: smiCommand("nvidia-smi", time.Minute)}, firstCard)
}

func TestOneRunOfSMIServesAPoll(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		runs := map[string]int{}
		s := &smi{run: func(args ...string) (string, error) {
			runs[args[0]]++
			return twoCards, nil
		}}
		for range 20 {
			for _, pci := range []string{firstCard, secondCard} {
				if _, err := s.read(pci); err != nil {
					t.Fatal(err)
				}
			}
			time.Sleep(2 * time.Second)
		}
		if runs[cardQuery] != 20 || runs[processQuery] != 2 {
			t.Errorf("20 polls in 40 s ran %v", runs)
		}
	})
}

func FuzzSMIOutput(f *testing.F) {
	f.Add(twoCards)
	f.Add("0a:00.0, nan, inf, 1e999, -, 0x1p3, 99999999999999999999\n0a:00.0, 5")
	f.Fuzz(func(t *testing.T, output string) {
		r, _ := parseCard(output, firstCard)
		for _, v := range []Value{r.Temperature, r.Power, r.Fan, r.CoreClock, r.MemoryClock} {
			if math.IsNaN(v.Value) || math.IsInf(v.Value, 0) {
				t.Errorf("%v cannot be shown or put in JSON", v)
			}
		}
		if n := countProcesses(output, firstCard); n > strings.Count(output, ",") {
			t.Errorf("%d processes in %q", n, output)
		}
	})
}
