//go:build !amd64

package ptx

func (*kernel) vectorise() {}
