package world

// Velocity says how a stream's positions tell their velocity.
type Velocity struct{}
