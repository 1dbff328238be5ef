//go:build purego || !(amd64 || arm64)

package sha256x

func (Kernel) sum(dst []byte, dstStride int, state *State, src []byte, srcStride, blocks, groups int) {
	sumGeneric(dst, dstStride, state, src, srcStride, blocks, groups)
}
