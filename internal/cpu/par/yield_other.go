//go:build !linux

package par

func yield() {}
