package study

import (
	"bytes"
	"crypto/sha256"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/fileio/textfile"
	"github.com/ocpsolve/ocpsolve/internal/model"
)

// resumeSuffix makes the name of the mark beside an unfinished file. The mark holds
// the fingerprint of the study.
const resumeSuffix = ".resume"

// fingerprint stands for all that decides the rows of a study.
func fingerprint(m *model.Model, cases *Cases, opts *CaseOptions) string {
	h, with := sha256.New(), opts.share(1)
	fmt.Fprintln(h, m.Source, cases.Consts, cases.Labels)
	for _, row := range cases.Rows {
		fmt.Fprintln(h, row)
	}
	for _, symbol := range m.Symbols {
		fmt.Fprintln(h, symbol.Name, symbol.Value)
	}
	for _, path := range m.Tables {
		content, _ := os.ReadFile(path) // those of a bundled problem are no files, and never change
		h.Write(content)
	}
	fmt.Fprintf(h, "%T %v %v %v %v %v %v %v %v\n", with.Solver, with.Scheme, with.Tol, with.Steps, with.Substeps, with.Meshes, with.Fixed, with.Cold, with.Guess)
	return fmt.Sprintf("An unfinished sweep of cases, %x\n", h.Sum(nil))
}

// journal writes rows as they finish, each in one write, so that a process that is
// killed loses none.
type journal struct {
	spread *Spread
	// path is that of a regular file, or empty. The file is opened for the first new row.
	path, mark string
	file       *os.File
	streams    []io.Writer
	begun      bool
}

// openJournal enters into the spread the rows of an unfinished file at path.
func openJournal(path string, stream io.Writer, mark string, spread *Spread) (*journal, error) {
	j := &journal{spread: spread, mark: mark}
	if stream != nil {
		j.streams = append(j.streams, stream)
	}
	if path == "" {
		return j, nil
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() { // a pipe or a device can only be streamed to
		j.file, err = os.OpenFile(path, os.O_WRONLY, 0)
		j.streams = append(j.streams, j.file)
		return j, err
	}
	trial, err := textfile.Create(path)
	trial.Discard()
	if err != nil {
		return nil, err
	}
	j.path = path
	return j, j.resume()
}

func (j *journal) resume() error {
	mark, noMark := os.ReadFile(j.path + resumeSuffix)
	text, noRows := os.ReadFile(j.path)
	if err := errors.Join(noMark, noRows); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	const advice = "delete it, or give the output another name"
	if string(mark) != j.mark {
		return fmt.Errorf("%s holds an unfinished run of another model, other cases or other options; %s", j.path, advice)
	}
	rows := csv.NewReader(bytes.NewReader(text[:bytes.LastIndexByte(text, '\n')+1])) // the last may be cut short
	header, err := rows.Read()
	if err == nil && !slices.Equal(header, j.spread.header()) {
		err = errors.New("its columns have changed")
	}
	for err == nil {
		var cells []string
		if cells, err = rows.Read(); err != nil {
			break
		}
		if wrong := j.spread.restore(cells); wrong != nil {
			line, _ := rows.FieldPos(0)
			err = fmt.Errorf("line %d: %w", line, wrong)
		}
	}
	if !errors.Is(err, io.EOF) {
		return fmt.Errorf("%s cannot be resumed: %w; %s", j.path, err, advice)
	}
	return nil
}

// begin writes all that is done so far. Only now is an old file replaced.
func (j *journal) begin() (err error) {
	j.begun = true
	for _, w := range j.streams {
		if err := j.spread.WriteCSV(w); err != nil {
			return err
		}
	}
	if j.path == "" {
		return nil
	}
	if err := textfile.Write(j.path, j.spread.WriteCSV); err != nil {
		return err
	}
	err = textfile.Write(j.path+resumeSuffix, func(w io.Writer) error {
		_, err := io.WriteString(w, j.mark)
		return err
	})
	if err != nil {
		return err
	}
	j.file, err = os.OpenFile(j.path, os.O_WRONLY|os.O_APPEND, 0)
	j.streams = append(j.streams, j.file)
	return err
}

// add writes the row of a case that has just been entered.
func (j *journal) add(row int) error {
	if !j.begun {
		return j.begin()
	}
	var line bytes.Buffer
	err := csv.NewWriter(&line).WriteAll([][]string{j.spread.cells(row)})
	for i := 0; i < len(j.streams) && err == nil; i++ {
		_, err = j.streams[i].Write(line.Bytes())
	}
	return err
}

// finish puts the file in order and removes its mark, if all cases are done.
func (j *journal) finish() error {
	j.close()
	if j.path == "" || slices.ContainsFunc(j.spread.Outcomes, func(o Outcome) bool { return !o.Done }) {
		return nil
	}
	if err := textfile.Write(j.path, j.spread.WriteCSV); err != nil {
		return err
	}
	return os.Remove(j.path + resumeSuffix)
}

func (j *journal) close() {
	if j.file != nil {
		_ = j.file.Close() // it has no buffer, and each write has been checked
		j.file = nil
	}
}
