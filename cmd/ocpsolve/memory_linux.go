package main

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// useHugePages grows the heap by a stretch that the kernel may back with huge
// pages, and reports true. A collection then frees it for what is allocated next. Untouched, it costs no memory.
// While the collector frees it, the kernel supplies as much as a small solve needs.
func useHugePages(size int) bool {
	const ready = 6 << 20
	stretch := make([]byte, size)
	if unix.Madvise(stretch, unix.MADV_HUGEPAGE) == nil {
		start := uintptr(unsafe.Pointer(&stretch[0])) // which does not keep it alive
		go func() {
			_, _, _ = unix.Syscall(unix.SYS_MADVISE, start, ready, unix.MADV_POPULATE_WRITE) // it changes no contents, and may fail
		}()
	}
	return true
}
