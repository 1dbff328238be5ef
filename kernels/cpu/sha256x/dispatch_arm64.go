//go:build !purego

package sha256x

//go:noescape
func sumSHA2(dst *byte, dstStride int, state *State, src *byte, srcStride, blocks, groups int)

// sum hashes groups of Width messages. The strides are in bytes.
func (k Kernel) sum(dst []byte, dstStride int, state *State, src []byte, srcStride, blocks, groups int) {
	if k == SHA2 {
		sumSHA2(&dst[0], dstStride, state, &src[0], srcStride, blocks, groups)
		return
	}
	sumGeneric(dst, dstStride, state, src, srcStride, blocks, groups)
}
