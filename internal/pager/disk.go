package pager

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
)

const (
	maxOpenFiles = 128
	nameFormat   = "%08x-%012x.pages"
)

// file is what the store needs of an *os.File. Tests stand a failing disk behind it.
type file interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Sync() error
}

func openFile(path string, flag int) (file, error) { return os.OpenFile(path, flag, 0o600) }

// disk is the folder, and the few of its files that are open.
type disk struct {
	dir       string
	temporary bool
	made      bool
	openFile  func(path string, flag int) (file, error)
	files     map[*segment]file
	order     []*segment // the keys of files, oldest first
}

func segmentName(log uint64, start Ref) string { return fmt.Sprintf(nameFormat, log, uint64(start)) }

func parseName(name string) (log uint64, start Ref, ok bool) {
	_, err := fmt.Sscanf(name, "%x-%x.pages", &log, &start)
	return log, start, err == nil && name == segmentName(log, start)
}

func (d *disk) path(name string) string { return filepath.Join(d.dir, name) }

func (d *disk) make() (err error) {
	switch {
	case d.made:
	case d.temporary:
		d.dir, err = os.MkdirTemp("", "gridlight-pages-")
	default:
		err = os.MkdirAll(d.dir, 0o700)
	}
	d.made = err == nil
	return err
}

func (d *disk) open(seg *segment, create bool) (file, error) {
	if f, ok := d.files[seg]; ok {
		return f, nil
	}
	flag := os.O_RDWR
	if create {
		if err := d.make(); err != nil {
			return nil, err
		}
		flag |= os.O_CREATE
	} else if d.dir == "" {
		return nil, os.ErrNotExist
	}
	f, err := d.openFile(d.path(seg.name), flag)
	if err != nil {
		return nil, err
	}
	if len(d.order) == maxOpenFiles {
		d.forget(d.order[0])
	}
	if d.files == nil {
		d.files = map[*segment]file{}
	}
	d.files[seg] = f
	d.order = append(d.order, seg)
	return f, nil
}

// forget closes seg's file. A failed write shows in Sync, so the error of Close adds nothing.
func (d *disk) forget(seg *segment) {
	if f, ok := d.files[seg]; ok {
		_ = f.Close()
		delete(d.files, seg)
		d.order = slices.DeleteFunc(d.order, func(other *segment) bool { return other == seg })
	}
}

func (d *disk) remove(seg *segment) error {
	d.forget(seg)
	if d.dir == "" {
		return nil
	}
	return os.Remove(d.path(seg.name))
}

func (d *disk) close() error {
	for len(d.order) > 0 {
		d.forget(d.order[0])
	}
	if d.temporary && d.made {
		return os.RemoveAll(d.dir)
	}
	return nil
}

// syncFolder makes the names in a folder durable. Windows does so by itself.
func syncFolder(dir string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
