// Package textfile reads text as editors and spreadsheets save it, and writes
// files so that a failure destroys nothing.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Read returns the text of the file at path, as Decode gives it. Its errors
// start with the path.
func Read(path string, limit int) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", pathError(path, err)
	}
	defer f.Close() //nolint:errcheck // it was only read
	text, err := Decode(f, limit)
	return text, pathError(path, err)
}

// Decode reads at most limit bytes and returns them as UTF-8 with "\n" between
// lines and no byte-order mark. It understands UTF-8, UTF-16 and UTF-32, and
// takes anything else for Windows-1252.
func Decode(r io.Reader, limit int) (string, error) {
	data, err := readAll(r, limit)
	if err != nil {
		return "", err
	}
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")) {
		return "", errors.New("this is a workbook, a document or an archive; save it as CSV or plain text")
	}
	if enc := detect(data); enc != nil {
		data, err = enc.NewDecoder().Bytes(data)
		if err != nil {
			return "", err
		}
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return "", errors.New("this is not a text file")
	}
	return Clean(string(data)), nil
}

// readAll refuses a file that is too large before reading it, and reads any other
// into a buffer of its size.
func readAll(r io.Reader, limit int) ([]byte, error) {
	var b bytes.Buffer
	if file, ok := r.(*os.File); ok {
		info, err := file.Stat()
		if err == nil && info.Size() > int64(limit) {
			return nil, TooLarge(limit)
		} else if err == nil {
			b.Grow(int(info.Size()) + bytes.MinRead)
		}
	}
	if _, err := b.ReadFrom(io.LimitReader(r, int64(limit)+1)); err != nil {
		return nil, err
	}
	if b.Len() > limit {
		return nil, TooLarge(limit)
	}
	return b.Bytes(), nil
}

// TooLarge is the error for a text of more than limit bytes.
func TooLarge(limit int) error {
	return fmt.Errorf("the text is larger than the limit of %.4g MiB", float64(limit)/(1<<20))
}

// Clean removes byte-order marks from the start of text and the end-of-file
// mark of DOS from its end, and makes every line end in "\n".
func Clean(text string) string {
	text = strings.TrimSuffix(strings.TrimLeft(text, "\ufeff"), "\x1a")
	if strings.IndexByte(text, '\r') < 0 {
		return text
	}
	return lineEnds.Replace(text)
}

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// detect returns the encoding of data, or nil for UTF-8.
func detect(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	// Without a mark, UTF-16 shows by the zero halves of its ASCII characters.
	var zeros [2]int
	head := data[:min(len(data), 512)]
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), zeros[1] > len(head)/4:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), zeros[0] > len(head)/4:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case starts("\ufeff"), utf8.Valid(data):
		return nil
	}
	return charmap.Windows1252
}

// pathError puts the path that the user gave before the cause of err, in place
// of the system call and the path that the system saw.
func pathError(path string, err error) error {
	var onPath *fs.PathError
	var onLink *os.LinkError
	switch {
	case err == nil:
		return nil
	case errors.As(err, &onPath):
		err = onPath.Err
	case errors.As(err, &onLink):
		err = onLink.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}
