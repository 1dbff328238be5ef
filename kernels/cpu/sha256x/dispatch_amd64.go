//go:build !purego

package sha256x

// sum hashes groups of Width messages. The strides are in bytes.
func (k Kernel) sum(dst []byte, dstStride int, state *State, src []byte, srcStride, blocks, groups int) {
	switch k {
	case AVX512:
		sumAVX512(&dst[0], dstStride, &state[0], &src[0], srcStride, blocks, groups)
	case SHANI:
		sumSHANI(&dst[0], dstStride, &state[0], &src[0], srcStride, blocks, groups)
	case AVX2:
		sumAVX2(&dst[0], dstStride, &state[0], &src[0], srcStride, blocks, groups)
	default:
		sumGeneric(dst, dstStride, state, src, srcStride, blocks, groups)
	}
}
