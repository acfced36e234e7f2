package pipeline

import (
	"github.com/gridlight-dev/gridlight/internal/codec"
	"github.com/gridlight-dev/gridlight/internal/world"
)

type motionSettings struct{}

var motionOptions = map[string]option{}

// motion keeps a stream's location-velocity histogram.
type motion struct{ stream *stream }

func newMotion(s *stream) *motion { return &motion{stream: s} }

func (m *motion) moved(*world.Object, *world.Report) {}
func (m *motion) removed(*world.Object)              {}
func (m *motion) configure()                         {}
func (m *motion) tick(int64)                         {}
func (m *motion) save(*codec.Writer)                 {}
func (m *motion) load(*codec.Reader)                 {}
func (m *motion) close()                             {}
