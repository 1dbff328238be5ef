package m31

import (
	"errors"
	"testing"

	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/m31"
	"btxminer/internal/testrig/testenv"
)

// The steps of SHA-256 where logic and addition take three inputs, and an
// addition can rotate one. Constant words can bring a kernel below these.
const shaRound, shaWord = 13, 10

func TestM31Cost(t *testing.T) {
	if testing.Short() {
		t.Skip("multiplies at mainnet's size")
	}
	testenv.Tool(t, "nvdisasm")
	const nonces, small, n, b, rank = 256, 64, 512, 16, 8
	card := ptx.NewCard(86)
	e := newEngine(gputest.OpenSession(t, card, gpu.Options{})).(*engine)
	// An element costs the same at any size, and a product whatever its operands.
	loadM31(t, e, puzzleOf(btx.SeedsV3, m31.Product, small, b, rank))
	_, _, err := e.scan(t.Context(), pow.Span{Count: nonces}, pow.Number{}, nil)
	err = errors.Join(err, e.draw([]uint64{0}))
	loadM31(t, e, puzzleOf(btx.SeedsV3, m31.Product, n, b, rank))
	for _, buffer := range []*gpu.Buffer{&e.noisy, &e.noise} {
		err = errors.Join(err, e.Upload(buffer, make([]byte, buffer.Size())))
	}
	if err = errors.Join(err, e.multiply(1, &e.words[0]), e.Drain()); err != nil {
		t.Fatal(err)
	}
	for _, kernel := range card.Kernels() {
		if conflicts := card.Counts(kernel).Total.BankConflicts; conflicts > 0 {
			t.Errorf("%s has %d bank conflicts", kernel, conflicts)
		}
	}

	// The midstates settle 26 rounds of five blocks, and the last three of sigma go unread.
	gputest.Cost{
		Program: "m31_gate", Kernel: "m31_gate", Unit: "a nonce under v3 seeds",
		Arithmetic: (5*64-29)*shaRound + (5*48-3)*shaWord, Most: 6_320, MostALU: 5_200,
	}.Check(t, card, nonces)
	gputest.Cost{
		Program: "m31_draw", Kernel: "m31_noisy", Unit: "an element of A' or B'",
		Arithmetic: 56*shaRound + 48*shaWord + rank, Most: 1_260, MostALU: 1_000,
	}.Check(t, card, 2*small*small)
	// Four products are followed by a fold of two steps.
	gputest.Cost{
		Program: "m31_multiply", Kernel: "m31_fused_16", Unit: "1,024 products",
		Arithmetic: 1536, Most: 2_300, MostALU: 1_000,
	}.Check(t, card, (n*n*b+n*n*n/b)/1024)
}
