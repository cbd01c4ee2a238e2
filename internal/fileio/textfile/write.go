package textfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

// Pending is a file that is yet to be written. Whatever has its name stays
// untouched until Commit succeeds, and its temporary file exists only while
// Commit runs. Discard may be called from any goroutine, and stops a Commit.
type Pending struct {
	path   string      // as the user gave it
	target string      // what the temporary file is renamed to; "" if it is written in place
	old    fs.FileInfo // of what is there now, or nil
	shared bool        // file is a standard stream, and stays open

	mu     sync.Mutex
	file   *os.File
	closed bool // by Commit or Discard
}

// Create prepares to write any kind of content to path, so that a path that
// cannot be written is reported before the work of making the content. It
// follows symbolic links. Devices, pipes and the standard streams are written
// in place. The caller should defer Discard.
func Create(path string) (*Pending, error) {
	p := &Pending{path: path}
	if err := p.prepare(); err != nil {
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

// Same reports whether writing to one path would write to the other, whatever
// links lead there. Neither need exist.
func Same(a, b string) bool {
	if exists, same := sameFile(a, b); exists {
		return same
	}
	dirA, nameA := filepath.Split(followLinks(a))
	dirB, nameB := filepath.Split(followLinks(b))
	_, sameDir := sameFile(dirA+".", dirB+".")
	return sameDir && nameA == nameB
}

func sameFile(a, b string) (bothExist, same bool) {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	bothExist = errA == nil && errB == nil
	return bothExist, bothExist && os.SameFile(first, second)
}

func (p *Pending) prepare() (err error) {
	if p.path == "" {
		return errors.New("the file name is empty")
	}
	p.old, err = os.Stat(p.path)
	if errors.Is(err, fs.ErrNotExist) {
		return p.tryBeside()
	} else if err != nil {
		return err
	}
	for _, stream := range []*os.File{os.Stdout, os.Stderr} {
		if info, err := stream.Stat(); err == nil && os.SameFile(info, p.old) {
			p.file, p.shared = stream, true
			return nil
		}
	}
	// This refuses a directory, and a read-only file that renaming would replace.
	existing, err := os.OpenFile(p.path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	if !p.old.Mode().IsRegular() {
		p.file = existing
		return nil
	}
	return errors.Join(existing.Close(), p.tryBeside())
}

// tryBeside finds the target, and whether a file can be made beside it.
func (p *Pending) tryBeside() error {
	p.target = followLinks(p.path)
	file, err := p.createTemporary()
	if err != nil {
		return err
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}

func (p *Pending) createTemporary() (*os.File, error) {
	dir, _ := filepath.Split(p.target)
	file, err := os.OpenFile(dir+".ocpsolve-"+rand.Text()+".tmp", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil && p.old != nil {
		_ = file.Chmod(p.old.Mode().Perm()) // not every file system has permissions
	}
	return file, err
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
	file, err := p.open()
	if err != nil {
		return err
	}
	w := bufio.NewWriterSize(file, 1<<16)
	if err := write(w); err != nil {
		return err
	}
	if err := w.Flush(); err != nil || p.target == "" {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := file.Close(); err != nil { // as it is after Discard
		return err
	}
	return os.Rename(file.Name(), p.target)
}

func (p *Pending) open() (_ *os.File, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil, fs.ErrClosed
	}
	if p.target != "" {
		p.file, err = p.createTemporary()
	}
	return p.file, err
}

// Discard abandons the file. It does nothing after Commit, or to nil.
func (p *Pending) Discard() {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.file != nil && !p.shared {
		_ = p.file.Close() // the content is not wanted, or Commit has closed it
	}
	if p.file != nil && p.target != "" {
		_ = os.Remove(p.file.Name())
	}
	p.file, p.closed = nil, true
}
