package pipeline

import "github.com/gridlight-dev/gridlight/internal/world"

func (a *adaptation) removed(*world.Object) {}
func (a *adaptation) attend()               {}
