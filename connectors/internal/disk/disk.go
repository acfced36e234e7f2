// Package disk makes files durable, and tells how much room is left for them.
package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"
)

// TempSuffix ends the name of a file that Write has not finished.
const TempSuffix = ".tmp"

// syncStep bounds the unsynced bytes of a file, since the log's own fsync may have to wait for them.
const syncStep = 2 << 20

// Write stores the parts as one file. After a crash the file is whole, or as it was before.
func Write(path string, parts ...[]byte) (err error) {
	f, err := os.OpenFile(path+TempSuffix, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	if err := errors.Join(writeSynced(f, parts), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(f.Name(), path); err != nil {
		return err
	}
	return syncPath(filepath.Dir(path), true)
}

func writeSynced(f *os.File, parts [][]byte) error {
	for _, part := range parts {
		for piece := range slices.Chunk(part, syncStep) {
			if _, err := f.Write(piece); err != nil {
				return err
			}
			if len(piece) == syncStep {
				if err := f.Sync(); err != nil {
					return err
				}
			}
		}
	}
	return f.Sync()
}

// SyncTree makes durable each file and folder under root that has changed since the given time.
// Another part of the process may be writing and removing them meanwhile.
func SyncTree(root string, since time.Time) error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		var info fs.FileInfo
		if err == nil {
			info, err = entry.Info()
		}
		// Some file systems round times to two seconds, and Windows updates them late for open files.
		if err == nil && (runtime.GOOS == "windows" || info.ModTime().Add(2*time.Second).After(since)) {
			err = syncPath(path, entry.IsDir())
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
}

func syncPath(path string, folder bool) error {
	mode := os.O_RDONLY
	if runtime.GOOS == "windows" {
		if folder {
			return nil // Windows cannot sync one
		}
		mode = os.O_RDWR
	}
	f, err := os.OpenFile(path, mode, 0)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
