package kernel

import "golang.org/x/sys/unix"

// adviseHuge rounds outwards: the neighbours are Go's heap too, and the advice
// changes no content. A refusal only costs speed.
func adviseHuge(start, size uintptr) {
	lo := start &^ (hugePage - 1)
	hi := (start + size + hugePage - 1) &^ (hugePage - 1)
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, lo, hi-lo, unix.MADV_HUGEPAGE)
}
