package ampl

import (
	"fmt"
	"strings"
	"unicode"
)

// assignment is an option as it was written.
type assignment struct{ key, value string }

// namesFile reports whether an option's value is a path, which may be empty.
func namesFile(key string) bool {
	return strings.EqualFold(key, "output_file") || strings.EqualFold(key, "option_file_name")
}

// assignments reads "key=value" and "key value" from a text, where quotes keep blanks in a value.
func assignments(text string) (all []assignment, err error) {
	for {
		text = strings.TrimLeftFunc(text, unicode.IsSpace)
		if text == "" {
			return all, nil
		}
		var a assignment
		a.key, text = cutWord(text, func(r rune) bool { return r == '=' || unicode.IsSpace(r) })
		if rest, ok := strings.CutPrefix(text, "="); ok && namesFile(a.key) && (rest == "" || rest[0] == ' ') {
			all, text = append(all, a), rest
			continue
		}
		text = strings.TrimLeftFunc(text, func(r rune) bool { return r == '=' || unicode.IsSpace(r) })
		if text == "" {
			return nil, fmt.Errorf("option %q has no value", a.key)
		}
		a.value, text = cutWord(text, unicode.IsSpace)
		all = append(all, a)
	}
}

// cutWord takes what stands between quotes, or else before the first separator.
func cutWord(text string, separates func(rune) bool) (word, rest string) {
	if quote := text[:1]; quote == `"` || quote == "'" {
		word, rest, _ = strings.Cut(text[1:], quote)
		return word, rest
	}
	if end := strings.IndexFunc(text, separates); end >= 0 {
		return text[:end], text[end:]
	}
	return text, ""
}

// assignmentsOfArguments is assignments for a command line. A shell has removed the
// quotes there, so an argument that is one assignment keeps its blanks.
func assignmentsOfArguments(args []string) (all []assignment, err error) {
	var words []string // of assignments that take several arguments, or share one
	flush := func() error {
		more, err := assignments(strings.Join(words, " "))
		all, words = append(all, more...), nil
		return err
	}
	for _, arg := range args {
		key, value, assigns := strings.Cut(arg, "=")
		several := strings.Contains(value, "=") && strings.ContainsFunc(value, unicode.IsSpace)
		if !assigns || len(strings.Fields(key)) != 1 || (!namesFile(key) && (value == "" || several)) {
			words = append(words, arg)
			continue
		}
		if err := flush(); err != nil {
			return nil, err
		}
		all = append(all, assignment{strings.TrimSpace(key), strings.Trim(value, `"' `)})
	}
	err = flush()
	return all, err
}

// uncommented returns a line of an options file up to a # that stands outside quotes.
func uncommented(line string) string {
	quoted := false
	for i, r := range line {
		if r == '"' {
			quoted = !quoted
		} else if r == '#' && !quoted {
			return line[:i]
		}
	}
	return line
}
