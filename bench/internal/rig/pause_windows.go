package rig

import "errors"

// Pause is not possible on Windows.
func (p *Process) Pause() error { return errors.ErrUnsupported }

// Resume is not possible on Windows.
func (p *Process) Resume() error { return errors.ErrUnsupported }
