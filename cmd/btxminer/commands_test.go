package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"btxminer/bench"
	"btxminer/internal/base/version"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/testrig/powtest"
	"btxminer/internal/testrig/testenv"
)

func TestMistakesGetOneClearMessage(t *testing.T) {
	nobody, address := testenv.FreeAddress(t), wallet.Devnet(wallet.BTX)
	for _, c := range []struct {
		args   string
		status int
		want   string
	}{
		{"mnie", exitUsage, "mine"},
		{"mine", exitUsage, "give a pool or a node"},
		{"--treads 2", exitUsage, "did you mean --threads?"},
		{"bench -a btx-prodcut", exitUsage, "did you mean btx-product?"},
		{"hash", exitUsage, "hash needs -a"},
		{"-p stratum+tcp://" + nobody, exitUsage, "give the pool with -o"},
		{"-p correct hunter2", exitUsage, "put a value with spaces in quotes"},
		{"-c absent.yaml", exitUsage, "absent.yaml: no such file"},
		{"-o ftp://u:hunter2@" + nobody + " -u x", exitUsage, "is not a pool's URL"},
		{"-o ws://u:hunter2@" + nobody + " -u x", exitUsage, "btx is mined at a node with http://"},
		{"-o http://" + nobody + " -u " + strings.Replace(address, "1z", "1q", 1), exitUsage, "mistyped"},
		{"-a kheavyhash -o " + nobody + " -u " + address + ".rig", exitUsage, "one of BTX, not of Kaspa"},
		{"--dry-run -a autolykos2 -o " + nobody + " -u " + address, exitUsage, "one of BTX, not of Ergo"},
		{"bench --backend metal -d 99", exitFailure, "metal"},
	} {
		p := command(t, strings.Fields(c.args)...).finish(c.status)
		if got := p.stderr.String(); !strings.Contains(got, c.want) || strings.Count(got, "btxminer: ") != 1 || strings.Contains(got, "hunter2") || p.stdout.String() != "" {
			t.Errorf("%s: got %s%s", c.args, &p.stdout, got)
		}
	}
}

func TestVersion(t *testing.T) {
	if got := command(t, "--version").finish(exitSuccess).stdout.String(); got != "btxminer "+version.Number()+"\n" {
		t.Errorf("got %q", got)
	}
}

func TestVariablesAloneMeanMine(t *testing.T) {
	p := command(t)
	p.Env = append(p.Env, "BTXMINER_URL=http://u:hunter2@127.0.0.1:1", "BTXMINER_DRY_RUN=yes", "BTXMINER_RPC_PASSWORD=hunter2")
	if got := p.finish(exitSuccess).stdout.String(); !strings.Contains(got, `url: ["http://127.0.0.1:1"]`) || strings.Contains(got, "hunter2") {
		t.Errorf("got %s", got)
	}
}

func TestHashPrintsTheKnownAnswers(t *testing.T) {
	inputs, wants := map[string]string{}, map[string]string{}
	add := func(name string, v powtest.Vector, digest fmt.Stringer) {
		inputs[name] += string(v.Input) + "\n"
		wants[name] += digest.String() + "\n"
	}
	for _, v := range powtest.M31(t)[9:15] {
		add("btx-transcript", v.Vector, v.Transcript)
		add("btx-product", v.Vector, v.Product)
	}
	for _, v := range powtest.Episodes(t)[:4] {
		add("btx-rc", v.Vector, v.Digest)
	}
	for _, v := range powtest.KHeavyHash(t) {
		add("kheavyhash", v.Vector, v.Digest)
	}
	for _, v := range powtest.Autolykos(t) {
		add("autolykos2", v.Vector, v.Digest)
	}
	for name, input := range inputs {
		p := command(t, "hash", "-a", name)
		p.Stdin = strings.NewReader(input + "{}")
		line := fmt.Sprintf("line %d: %s needs", strings.Count(input, "\n")+1, name)
		if p.finish(exitFailure); p.stdout.String() != wants[name] || !strings.Contains(p.stderr.String(), line) {
			t.Errorf("%s: got\n%s%s", name, &p.stdout, &p.stderr)
		}
	}
}

func TestBenchReportsEachWorkload(t *testing.T) {
	for workload, unit := range map[string]string{
		"btx-gate": "nonces/s", "btx-product": "attempts/s", "btx-transcript": "attempts/s",
		"kheavyhash": "hashes/s", "autolykos2": "hashes/s", "autolykos2-table": "elements/s", "btx-rc": "episodes/s",
	} {
		t.Run(workload, func(t *testing.T) {
			if workload == "btx-rc" {
				testenv.Large(t)
			}
			got := results[bench.Result](command(t, "bench", "-a", workload, "-t", "1", "--duration", "50ms", "--table-memory", "4MB", "--json").finish(exitSuccess))
			if len(got) != 1 || got[0].Workload != workload || got[0].Backend != "cpu" || got[0].Unit != unit || got[0].Rate <= 0 {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestDevicesPassTheirSelfTest(t *testing.T) {
	if testing.Short() {
		t.Skip("one known answer has mainnet's widths")
	}
	got := results[deviceReport](command(t, "devices", "--self-test", "--json").finish(exitSuccess))
	if len(got) != 1 || !got[0].Selected || len(got[0].SelfTest) != 4 || slices.ContainsFunc(got[0].SelfTest, func(r testResult) bool { return !r.Passed }) {
		t.Errorf("got %+v", got)
	}
}
