package server

import (
	"archive/tar"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gridlight-dev/gridlight/connectors/internal/disk"
)

// archive writes the folder as a gzipped tar, while it is in use. Checkpoints must be held off meanwhile.
// The other files only grow, so the copy is a folder as a crash could have left it, and recovery does the rest.
// With an external server the log is not here, and the copy says to start a new one.
func (f *folder) archive(w io.Writer, external bool) error {
	zipper, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // fails only for an unknown level
	out := tar.NewWriter(zipper)
	err := f.addTree(out, formatFile)
	if err == nil && external {
		err = out.WriteHeader(&tar.Header{Name: newLogFile, Mode: 0o600, ModTime: time.Now()})
	}
	for _, dir := range dataDirs {
		if err == nil {
			err = f.addTree(out, dir)
		}
	}
	if err != nil {
		return fmt.Errorf("cannot copy the data folder: %w", err)
	}
	return errors.Join(out.Close(), zipper.Close())
}

func (f *folder) addTree(out *tar.Writer, name string) error {
	return fs.WalkDir(os.DirFS(f.dir), name, func(path string, entry fs.DirEntry, err error) error {
		// JetStream's index may be ahead of the blocks that were copied. Without it, JetStream reads the blocks.
		if err == nil && entry.Type().IsRegular() && entry.Name() != "index.db" && !strings.HasSuffix(path, disk.TempSuffix) {
			err = f.addFile(out, path)
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil // it has expired meanwhile
		}
		return err
	})
}

func (f *folder) addFile(out *tar.Writer, name string) error {
	file, err := os.Open(f.path(name))
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if err := out.WriteHeader(&tar.Header{Name: name, Size: info.Size(), Mode: 0o600, ModTime: info.ModTime()}); err != nil {
		return err
	}
	_, err = io.CopyN(out, file, info.Size())
	return err
}

// Restore unpacks a backup into a data folder that is not used yet. If it fails, it leaves no data there.
func Restore(dir string, backup io.Reader) error {
	f, err := lockFolder(dir)
	if err != nil {
		return err
	}
	defer f.close()
	if err := f.checkUnused(); err != nil {
		return err
	}
	if err = f.unpack(backup); err == nil {
		err = disk.SyncTree(dir, time.Time{})
	}
	if err == nil {
		// This comes last, so that a restore cut short is not taken for a data folder.
		return disk.Write(f.path(formatFile), []byte(folderFormat))
	}
	for _, name := range append([]string{newLogFile}, dataDirs...) {
		err = errors.Join(err, f.remove(name))
	}
	return fmt.Errorf("cannot restore the backup: %w", err)
}

var errNoBackup = errors.New("it was not written by `gridlight backup`")

func (f *folder) unpack(backup io.Reader) error {
	unzipper, err := gzip.NewReader(backup)
	if err != nil {
		return errNoBackup
	}
	in := tar.NewReader(unzipper)
	if header, err := in.Next(); err != nil || header.Name != formatFile {
		return errNoBackup
	}
	format, err := io.ReadAll(io.LimitReader(in, 100))
	if err == nil {
		err = checkFormat("it", format)
	}
	for err == nil {
		var header *tar.Header
		if header, err = in.Next(); err == nil {
			err = f.unpackFile(header, in)
		}
	}
	if errors.Is(err, io.EOF) {
		_, err = io.Copy(io.Discard, unzipper) // the checksum is at the end
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("it is cut short")
	}
	return err
}

func (f *folder) unpackFile(header *tar.Header, content io.Reader) error {
	top, _, _ := strings.Cut(header.Name, "/")
	name, err := filepath.Localize(header.Name)
	if err != nil || header.Typeflag != tar.TypeReg || !slices.Contains(dataDirs, top) && name != newLogFile {
		return fmt.Errorf("%w: it holds %.100q", errNoBackup, header.Name)
	}
	if err := os.MkdirAll(filepath.Dir(f.path(name)), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(f.path(name), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return errors.Join(err, file.Close())
}
