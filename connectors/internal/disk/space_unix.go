//go:build unix

package disk

import "golang.org/x/sys/unix"

// Space gives the free and the total bytes of the file system that holds dir.
func Space(dir string) (free, total int64, err error) {
	var s unix.Statfs_t
	err = unix.Statfs(dir, &s)
	return int64(s.Bavail * uint64(s.Bsize)), int64(s.Blocks * uint64(s.Bsize)), err
}
