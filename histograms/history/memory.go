package history

import (
	"fmt"
	"slices"
	"sync"
)

// Memory is Pages that never leave memory. The zero value is ready.
type Memory struct {
	mu      sync.Mutex
	trimmed uint64
	pages   [][]byte
}

// Append implements Pages.
func (m *Memory) Append(page []byte) uint64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.pages = append(m.pages, slices.Clone(page))
	return m.trimmed + uint64(len(m.pages)) - 1
}

// Read implements Pages.
func (m *Memory) Read(address uint64) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if address-m.trimmed >= uint64(len(m.pages)) {
		return nil, fmt.Errorf("page %d is not kept", address)
	}
	return m.pages[address-m.trimmed], nil
}

// Trim implements Pages.
func (m *Memory) Trim(before uint64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for ; m.trimmed < before && len(m.pages) > 0; m.trimmed++ {
		m.pages[0], m.pages = nil, m.pages[1:]
	}
}

// Size gives the bytes of the pages that are kept.
func (m *Memory) Size() (bytes int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, page := range m.pages {
		bytes += int64(len(page))
	}
	return bytes
}
