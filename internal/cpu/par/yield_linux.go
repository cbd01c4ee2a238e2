package par

import "syscall"

// yield lets the kernel run another thread on this processor. Where other programs keep
// the rest busy, it puts a helper on that of its caller, and one that spins would hold up the other.
func yield() { _, _, _ = syscall.RawSyscall(syscall.SYS_SCHED_YIELD, 0, 0, 0) }
