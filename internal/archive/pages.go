package archive

import "github.com/gridlight-dev/gridlight/internal/pager"

// Pages lets a history index keep its nodes in a pager's log.
type Pages struct{ *pager.Log }

// Append implements history.Pages.
func (p Pages) Append(page []byte) uint64 { return uint64(p.Log.Append(page)) }

// Read implements history.Pages.
func (p Pages) Read(address uint64) ([]byte, error) { return p.Log.Read(pager.Ref(address)) }

// Trim implements history.Pages.
func (p Pages) Trim(before uint64) { p.Log.Trim(pager.Ref(before)) }
