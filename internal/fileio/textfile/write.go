package textfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Pending is a file that is yet to be written. Whatever has its name stays
// untouched until Commit succeeds.
type Pending struct {
	path   string   // as the user gave it
	file   *os.File // nil once committed or discarded
	target string   // what file is renamed to; "" if it is written in place
	shared bool     // file is a standard stream, and stays open
}

// Create prepares to write any kind of content to path, so that a path that
// cannot be written is reported before the work of making the content. It
// follows symbolic links. Devices, pipes and the standard streams are written
// in place. The caller should defer Discard.
func Create(path string) (*Pending, error) {
	p := &Pending{path: path}
	if err := p.open(); err != nil {
		p.Discard()
		return nil, pathError(path, err)
	}
	return p, nil
}

// Write is Create followed by Commit.
func Write(path string, write func(io.Writer) error) error {
	p, err := Create(path)
	if err != nil {
		return err
	}
	return p.Commit(write)
}

func (p *Pending) open() error {
	if p.path == "" {
		return errors.New("the file name is empty")
	}
	old, err := os.Stat(p.path)
	if errors.Is(err, fs.ErrNotExist) {
		return p.openBeside()
	} else if err != nil {
		return err
	}
	for _, stream := range []*os.File{os.Stdout, os.Stderr} {
		if info, err := stream.Stat(); err == nil && os.SameFile(info, old) {
			p.file, p.shared = stream, true
			return nil
		}
	}
	// This refuses a directory, and a read-only file that renaming would replace.
	existing, err := os.OpenFile(p.path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	if !old.Mode().IsRegular() {
		p.file = existing
		return nil
	}
	if err := errors.Join(existing.Close(), p.openBeside()); err != nil {
		return err
	}
	_ = p.file.Chmod(old.Mode().Perm()) // not every file system has permissions
	return nil
}

// openBeside opens a temporary file in the directory of the target.
func (p *Pending) openBeside() (err error) {
	p.target = followLinks(p.path)
	dir, _ := filepath.Split(p.target)
	p.file, err = os.OpenFile(dir+".ocpsolve-"+rand.Text()+".tmp", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	return err
}

// followLinks returns the name that path leads to, which need not exist.
func followLinks(path string) string {
	const maxLinks = 255
	for range maxLinks {
		next, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(next) {
			dir, _ := filepath.Split(path) // not cleaned: ".." may follow a link
			next = dir + next
		}
		path = next
	}
	return path
}

// Commit calls write with a buffered writer and, if all goes well, puts the
// file in place. It may be called once.
func (p *Pending) Commit(write func(io.Writer) error) error {
	defer p.Discard()
	return pathError(p.path, p.commit(write))
}

func (p *Pending) commit(write func(io.Writer) error) error {
	if p.file == nil {
		return fs.ErrClosed
	}
	w := bufio.NewWriterSize(p.file, 1<<16)
	if err := write(w); err != nil {
		return err
	}
	if err := w.Flush(); err != nil || p.target == "" {
		return err
	}
	if err := p.file.Close(); err != nil {
		return err
	}
	return os.Rename(p.file.Name(), p.target)
}

// Discard abandons the file. It does nothing after Commit, or to nil.
func (p *Pending) Discard() {
	if p == nil || p.file == nil {
		return
	}
	if !p.shared {
		_ = p.file.Close() // the content is not wanted, or Commit has closed it
	}
	if p.target != "" {
		_ = os.Remove(p.file.Name())
	}
	p.file = nil
}
