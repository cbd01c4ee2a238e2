// Package browsertest drives Chromium for tests, on Unix.
package browsertest
