package memory

import (
	"os"

	"golang.org/x/sys/unix"
)

func available() (Size, bool) { return availableIn(os.DirFS("/")) }

// PreferHugePages asks for them under bytes, which start on a page and have not been touched.
func PreferHugePages(bytes []byte) {
	_ = unix.Madvise(bytes, unix.MADV_HUGEPAGE) // small pages are only slower
}
