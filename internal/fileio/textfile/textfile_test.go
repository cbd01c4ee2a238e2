package textfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestEveryEncodingAndLineEndReadsAlike(t *testing.T) {
	const want = "const µ = 0.07 # 20 °C\nx’ = –µ\n"
	for name, enc := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "marked UTF-8": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "bare UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "bare UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32BE": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, lineEnd := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			saved, err := enc.NewEncoder().String(strings.ReplaceAll(want, "\n", lineEnd))
			require.NoError(t, err)
			got, err := Decode(strings.NewReader(saved), 1000)
			require.NoError(t, err, name)
			assert.Equal(t, want, got, name)
		}
	}
}

func TestWhatIsNotTextIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"PK\x03\x04zip": "workbook", "some text \x00 with a zero": "not a text file", strings.Repeat("x", 101): "larger than the limit",
	} {
		_, err := Decode(strings.NewReader(text), 100)
		assert.ErrorContains(t, err, want)
	}
}

func TestErrorsStartWithThePath(t *testing.T) {
	path := filepath.Join(t.TempDir(), "none", "a.txt")
	_, readErr := Read(path, 100)
	_, createErr := Create(path)
	for _, err := range []error{readErr, createErr} {
		require.ErrorIs(t, err, fs.ErrNotExist)
		assert.True(t, strings.HasPrefix(err.Error(), path+": "), err)
	}
	_, err := Create(t.TempDir())
	assert.Error(t, err, "a directory")
}

func writes(text string, result error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return errors.Join(err, result)
	}
}

// assertAlone checks the text of a file, and that nothing else is in its directory.
func assertAlone(t *testing.T, path, want string) {
	t.Helper()
	got, err := Read(path, 1<<20)
	require.NoError(t, err)
	assert.Equal(t, want, got)
	entries, err := os.ReadDir(filepath.Dir(path))
	require.NoError(t, err)
	assert.Len(t, entries, 1)
}

func TestAFailedWriteDestroysNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.txt")
	require.NoError(t, Write(path, writes("old", nil)))

	require.ErrorIs(t, Write(path, writes(strings.Repeat("new", 1<<16), io.ErrShortWrite)), io.ErrShortWrite)
	assertAlone(t, path, "old")

	pending, err := Create(path)
	require.NoError(t, err)
	pending.Discard()
	require.ErrorIs(t, pending.Commit(writes("late", nil)), fs.ErrClosed)
	assertAlone(t, path, "old")

	require.NoError(t, Write(path, writes("new", nil)))
	assertAlone(t, path, "new")
}

func TestWriteKeepsLinksAndPermissions(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("links need privileges")
	}
	target, link := filepath.Join(t.TempDir(), "a.txt"), filepath.Join(t.TempDir(), "link")
	require.NoError(t, os.WriteFile(target, nil, 0o600))
	require.NoError(t, os.Symlink(target, link))
	require.NoError(t, Write(link, writes("new", nil)))
	assertAlone(t, target, "new")
	info, err := os.Stat(target)
	require.NoError(t, err)
	assert.Equal(t, fs.FileMode(0o600), info.Mode())
}

func TestDiscardStopsACommit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.txt")
	require.NoError(t, Write(path, writes("old", nil)))
	pending, err := Create(path)
	require.NoError(t, err)
	assertAlone(t, path, "old")
	require.ErrorIs(t, pending.Commit(func(io.Writer) error { pending.Discard(); return nil }), fs.ErrClosed)
	assertAlone(t, path, "old")
}
