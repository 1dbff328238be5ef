package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"btxminer/kernels/_asm/sha"
	"btxminer/kernels/_asm/simd"
)

// sumChains emits the kernel that interleaves messages on the SHA extensions.
func sumChains() {
	b := declareSum("SHANI")
	chains := sha.NewChains()
	saved := AllocLocal(32 * len(chains))
	simd.Repeat("groups", func() {
		for _, c := range chains {
			c.Load(b.state)
		}
		b.eachBlock(func(block reg.Register) {
			next := walk(block, 0, b.srcStride)
			for i, c := range chains {
				VMOVDQU(c.ABEF, saved.Offset(32*i))
				VMOVDQU(c.CDGH, saved.Offset(32*i+16))
				loadBlock(c, next())
			}
			sha.Quads(chains, 0, 4)
			for i, c := range chains {
				VPADDD(saved.Offset(32*i), c.ABEF, c.ABEF)
				VPADDD(saved.Offset(32*i+16), c.CDGH, c.CDGH)
			}
		})
		next, reverse := walk(b.dst, 0, b.dstStride), reverseHalves()
		for _, c := range chains {
			storeDigest(c, reverse, next())
		}
		b.advance(len(chains))
	})
	RET()
}

func loadBlock(c sha.Chain, block Mem) {
	for q, w := range c.Words {
		VMOVDQU(block.Offset(16*q), w)
		VPSHUFB(sha.ByteSwap(), w, w)
	}
}

// reverseHalves declares the VPSHUFB pattern that reverses each eight bytes.
func reverseHalves() Mem {
	return simd.Table32("reverseHalves", 0x04050607, 0x00010203, 0x0c0d0e0f, 0x08090a0b)
}

func storeDigest(c sha.Chain, reverse, digest Mem) {
	for half, unpack := range []func(...Op){VPUNPCKHQDQ, VPUNPCKLQDQ} {
		v := XMM()
		unpack(c.CDGH, c.ABEF, v)
		VPSHUFB(reverse, v, v)
		VMOVDQU(v, digest.Offset(16*half))
	}
}
