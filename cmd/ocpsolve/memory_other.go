//go:build !linux

package main

func useHugePages(int) bool { return false }
