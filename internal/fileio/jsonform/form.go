// Package jsonform streams JSON in both directions from one description of its
// form. Unlike encoding/json, it writes a large document without holding it,
// and lets null stand for a number that is not finite.
package jsonform

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// Form ties a JSON value to the Go variables that hold it.
type Form struct {
	write func(*writer)
	read  func(*json.Decoder) error
	clear func() // gives the value of a member that is absent; may be nil
}

// Member is a key of an object, and the form of its value.
type Member struct {
	key      string
	form     Form
	required bool
	omitted  bool
}

// Key returns a member that may be absent from what is read.
func Key(key string, form Form) Member { return Member{key: key, form: form} }

// Required makes it an error for the member to be absent.
func (m Member) Required() Member { m.required = true; return m }

// If leaves the member out of what is written unless wanted is true.
func (m Member) If(wanted bool) Member { m.omitted = !wanted; return m }

type writer struct {
	*bufio.Writer // keeps its first error for Flush
	depth         int
	err           error
}

func (w *writer) text(s string)  { _, _ = w.WriteString(s) }
func (w *writer) bytes(b []byte) { _, _ = w.Write(b) }

// items writes n items between brackets, each on a line of its own.
func (w *writer) items(brackets string, n int, item func(i int)) {
	w.text(brackets[:1])
	w.depth++
	for i := range n {
		if i > 0 {
			w.text(",")
		}
		w.newline()
		item(i)
	}
	w.depth--
	if n > 0 {
		w.newline()
	}
	w.text(brackets[1:])
}

func (w *writer) newline() { w.text("\n" + strings.Repeat("  ", w.depth)) }

// Write writes a document, and a line end.
func Write(dst io.Writer, form Form) error {
	w := &writer{Writer: bufio.NewWriterSize(dst, 1<<16)}
	form.write(w)
	w.text("\n")
	return errors.Join(w.err, w.Flush())
}

// Read reads a document. An error names the keys that lead to its cause.
func Read(text string, form Form) error {
	d := json.NewDecoder(strings.NewReader(text))
	err := form.read(d)
	var syntax *json.SyntaxError
	switch {
	case strings.TrimSpace(text) == "":
		return errors.New("it is empty")
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the JSON is cut short")
	case errors.As(err, &syntax):
		return fmt.Errorf("the JSON is not valid, near line %d: %w", 1+strings.Count(text[:d.InputOffset()], "\n"), err)
	case err == nil && strings.TrimSpace(text[d.InputOffset():]) != "":
		return errors.New("more text follows the JSON")
	}
	return err
}

// readItems reads the items between brackets. Null has none.
func readItems(d *json.Decoder, opening json.Delim, what string, item func() error) error {
	if token, err := d.Token(); err != nil || token == nil {
		return err
	} else if token != opening {
		return fmt.Errorf("expected %s", what)
	}
	for d.More() {
		if err := item(); err != nil {
			return err
		}
	}
	_, err := d.Token()
	return err
}

// readMembers reads an object, with the form of each value chosen by its key.
func readMembers(d *json.Decoder, value func(key string) error) error {
	return readItems(d, '{', "an object", func() error {
		token, err := d.Token()
		if err != nil {
			return err
		}
		key, _ := token.(string) // the decoder allows nothing else here
		if err := value(key); err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
		return nil
	})
}

// Object is the form of an object. Reading passes over unknown keys.
func Object(members ...Member) Form {
	form := Form{clear: func() {
		for _, m := range members {
			if m.form.clear != nil {
				m.form.clear()
			}
		}
	}}
	form.write = func(w *writer) {
		present := slices.DeleteFunc(slices.Clone(members), func(m Member) bool { return m.omitted })
		w.items("{}", len(present), func(i int) {
			w.text(`"` + present[i].key + `": `)
			present[i].form.write(w)
		})
	}
	form.read = func(d *json.Decoder) error {
		form.clear()
		seen := make([]bool, len(members))
		err := readMembers(d, func(key string) error {
			i := slices.IndexFunc(members, func(m Member) bool { return m.key == key })
			if i < 0 {
				return d.Decode(new(json.RawMessage))
			}
			seen[i] = true
			return members[i].form.read(d)
		})
		for i, m := range members {
			if err == nil && m.required && !seen[i] {
				err = fmt.Errorf("the key %q is missing", m.key)
			}
		}
		return err
	}
	return form
}

// List is the form of a list whose items have the given form.
func List[T any](list *[]T, item func(*T) Form) Form {
	return Form{
		write: func(w *writer) { w.items("[]", len(*list), func(i int) { item(&(*list)[i]).write(w) }) },
		read: func(d *json.Decoder) error {
			*list = nil
			return readItems(d, '[', "a list", func() error {
				var next T
				if err := item(&next).read(d); err != nil {
					return fmt.Errorf("item %d: %w", len(*list)+1, err)
				}
				*list = append(*list, next)
				return nil
			})
		},
	}
}

// Map is the form of an object of any keys, which are written sorted.
func Map[T any](all *map[string]T, item func(*T) Form) Form {
	return Form{
		write: func(w *writer) {
			keys := slices.Sorted(maps.Keys(*all))
			w.items("{}", len(keys), func(i int) {
				value := (*all)[keys[i]]
				Plain(&keys[i]).write(w)
				w.text(": ")
				item(&value).write(w)
			})
		},
		read: func(d *json.Decoder) error {
			*all = map[string]T{}
			return readMembers(d, func(key string) error {
				var value T
				err := item(&value).read(d)
				(*all)[key] = value
				return err
			})
		},
	}
}

// Pointer is the form of what p points to. It must not be written if that is nil.
func Pointer[T any](p **T, form func(*T) Form) Form {
	return Form{
		write: func(w *writer) { form(*p).write(w) },
		read:  func(d *json.Decoder) error { *p = new(T); return form(*p).read(d) },
	}
}

// Checked returns form with a test of what has just been read.
func Checked(form Form, check func() error) Form {
	read := form.read
	form.read = func(d *json.Decoder) error {
		if err := read(d); err != nil {
			return err
		}
		return check()
	}
	return form
}
