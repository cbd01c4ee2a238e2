package main

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// useHugePages grows the heap by a stretch that the kernel may back with huge
// pages, and frees it for what is allocated next. Untouched, it costs no memory.
func useHugePages(size int) {
	if unix.Madvise(make([]byte, size), unix.MADV_HUGEPAGE) == nil {
		runtime.GC()
	}
}
