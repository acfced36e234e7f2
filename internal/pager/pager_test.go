package pager

import (
	"bytes"
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"github.com/gridlight-dev/gridlight/internal/codec"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func open(t *testing.T, dir string, saved []byte) *Store {
	t.Helper()
	s := must(Open(dir, 32<<10, saved))
	t.Cleanup(func() { s.Close() })
	return s
}

func randomPage(rng *rand.Rand) []byte {
	return bytes.Repeat([]byte{byte(rng.Int()), byte(rng.Int()), byte(rng.Int())}, rng.IntN(3000))
}

// model is what a store should hold.
type model map[pageKey][]byte

func (m model) fill(l *Log, rng *rand.Rand, pages int) {
	for range pages {
		page := randomPage(rng)
		m[pageKey{l.ID(), l.Append(page)}] = page
	}
}

func (m model) check(t *testing.T, s *Store) {
	t.Helper()
	for key, want := range m {
		if got, err := s.Log(key.log).Read(key.ref); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("page %v: got %d bytes and %v, want %d bytes", key, len(got), err, len(want))
		}
	}
	if used := s.Stats().CacheBytes; used > s.cache.budget {
		t.Fatalf("the cache holds %d bytes", used)
	}
}

func store(t *testing.T, s *Store) []byte {
	t.Helper()
	c := must(s.Checkpoint())
	if err := c.Sync(); err != nil {
		t.Fatal(err)
	}
	c.Stored()
	return c.Saved
}

func folderSize(dir string) (size int64) {
	for _, entry := range must(os.ReadDir(dir)) {
		size += must(entry.Info()).Size()
	}
	return size
}

func TestEitherOfTheLastTwoCheckpointsSurvivesACrash(t *testing.T) {
	type state struct {
		saved []byte
		pages model
	}
	for seed := range uint64(4) {
		rng, dir := rand.New(rand.NewPCG(seed, 1)), t.TempDir()
		s, pages, stored := open(t, dir, nil), model{}, []state{{nil, model{}}}
		for range 150 {
			logs := s.sortedLogs()
			if len(logs) < 2 {
				s.NewLog()
				continue
			}
			l := logs[rng.IntN(len(logs))]
			switch op := rng.IntN(20); {
			case op < 10:
				pages.fill(l, rng, 12)
			case op < 14:
				before := l.End() - Ref(rng.Int64N(l.Size()+1))
				l.Trim(before)
				maps.DeleteFunc(pages, func(k pageKey, _ []byte) bool { return k.log == l.id && k.ref < before })
			case op < 15:
				l.Drop()
				maps.DeleteFunc(pages, func(k pageKey, _ []byte) bool { return k.log == l.id })
			case op < 16:
				must(s.Checkpoint()) // abandoned
			case op < 18:
				stored = append(stored[len(stored)-1:], state{store(t, s), maps.Clone(pages)})
			default:
				s.Close() // which writes nothing
				stored = stored[:1+rng.IntN(len(stored))]
				last := stored[len(stored)-1]
				s, pages = open(t, dir, last.saved), maps.Clone(last.pages)
				if lost := s.Stats().LostBytes; lost != 0 {
					t.Fatalf("seed %d: %d bytes lost", seed, lost)
				}
				pages.check(t, s)
			}
		}
		pages.check(t, s)
		for _, l := range s.sortedLogs() {
			l.Drop()
		}
		store(t, s)
		store(t, s)
		if size, counted := folderSize(dir), s.Stats().DiskBytes; size != 0 || counted != 0 {
			t.Fatalf("seed %d: %d bytes are left, and %d counted", seed, size, counted)
		}
	}
}

func TestReadersKeepTheirPagesWhileTheWriterTrims(t *testing.T) {
	s, rng := open(t, "", nil), rand.New(rand.NewPCG(1, 2))
	var readers sync.WaitGroup
	for range maxOpenFiles + 20 {
		l, pages := s.NewLog(), model{}
		pages.fill(l, rng, 20)
		release := s.Hold()
		readers.Go(func() {
			defer release()
			for key, want := range pages {
				if got, err := l.Read(key.ref); err != nil || !bytes.Equal(got, want) {
					t.Errorf("page %v: %v", key, err)
				}
			}
		})
		l.Drop()
	}
	readers.Wait()
	dir := s.disk.dir
	if size := folderSize(dir); size != 0 {
		t.Errorf("%d bytes are left", size)
	}
	s.Close()
	if _, err := os.Stat(dir); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the temporary folder is still there: %v", err)
	}
}

// failingFile writes half of what it is given while the disk is full.
type failingFile struct {
	file
	full, badSync *bool
}

func (f failingFile) WriteAt(p []byte, offset int64) (int, error) {
	if *f.full {
		n, _ := f.file.WriteAt(p[:len(p)/2], offset)
		return n, syscall.ENOSPC
	}
	return f.file.WriteAt(p, offset)
}

func (f failingFile) Sync() error {
	if *f.badSync {
		return syscall.EIO
	}
	return f.file.Sync()
}

func TestAFailingDiskLosesNothingAndHeals(t *testing.T) {
	dir, rng, pages := t.TempDir(), rand.New(rand.NewPCG(1, 3)), model{}
	s := open(t, dir, nil)
	var full, badSync bool
	s.disk.openFile = func(path string, flag int) (file, error) {
		f, err := openFile(path, flag)
		return failingFile{f, &full, &badSync}, err
	}
	l := s.NewLog()
	pages.fill(l, rng, 30)
	full = true
	pages.fill(l, rng, 60)
	pages.check(t, s)
	if err := must(s.Checkpoint()).Sync(); !errors.Is(err, syscall.ENOSPC) || s.Err() == nil {
		t.Fatalf("Sync on a full disk gave %v", err)
	}
	full = false
	pages.fill(l, rng, 30)
	if stats := s.Stats(); s.Err() != nil || stats.WaitingBytes >= writeBatch || stats.FailedWrites == 0 {
		t.Fatalf("with room again: %v, %+v", s.Err(), stats)
	}
	badSync = true
	if err := must(s.Checkpoint()).Sync(); !errors.Is(err, syscall.EIO) {
		t.Fatalf("a failed sync gave %v", err)
	}
	badSync = false
	saved := store(t, s)
	s.Close()
	pages.check(t, open(t, dir, saved))
}

func TestABackupCopiesALiveStore(t *testing.T) {
	dir, backup, rng, pages := t.TempDir(), t.TempDir(), rand.New(rand.NewPCG(1, 4)), model{}
	s := open(t, dir, nil)
	l := s.NewLog()
	pages.fill(l, rng, 50)
	saved := store(t, s)
	for _, f := range must(Files(saved)) {
		model{}.fill(l, rng, 20)
		if err := os.WriteFile(filepath.Join(backup, f.Name), must(os.ReadFile(filepath.Join(dir, f.Name))), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	pages.check(t, open(t, backup, saved))
}

func TestDamageIsReported(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, nil)
	l := s.NewLog()
	first, second := l.Append([]byte("first")), l.Append([]byte("second"))
	saved := store(t, s)
	path := filepath.Join(dir, segmentName(l.id, first))
	good := must(os.ReadFile(path))
	for i := range int(second - first) {
		bad := bytes.Clone(good)
		bad[i] ^= 0x84
		if err := os.WriteFile(path, bad, 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := l.Read(first); !errors.Is(err, codec.ErrDamaged) {
			t.Errorf("with byte %d changed: %v", i, err)
		}
	}
	if page := must(l.Read(second)); string(page) != "second" {
		t.Errorf("the undamaged page reads %q", page)
	}
	empty := open(t, t.TempDir(), saved)
	if _, err := empty.Log(l.id).Read(first); !errors.Is(err, codec.ErrDamaged) || empty.Stats().LostBytes != l.Size() {
		t.Errorf("with the file missing: %v, %+v", err, empty.Stats())
	}
	for n := range saved {
		if _, err := Open("", 0, saved[:n]); !errors.Is(err, codec.ErrDamaged) {
			t.Errorf("with %d saved bytes: %v", n, err)
		}
	}
}
