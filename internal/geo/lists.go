package geo

// list is a run of items in a listStore. The zero value is empty.
type list struct {
	start uint32
	// size is the length, with the class of its block above lengthBits. Class k holds 1<<(k-1) items.
	size uint32
}

const lengthBits = 27

func (l list) len() int      { return int(l.size & (1<<lengthBits - 1)) }
func (l list) class() uint32 { return l.size >> lengthBits }
func (l list) cap() int      { return 1 << l.class() >> 1 }

// listStore keeps many short lists in one slice. It reuses their blocks, so an index in a steady state
// allocates nothing, and the collector has no pointer for each cell to follow.
type listStore[T any] struct {
	items []T
	free  [lengthBits + 1][]uint32 // the starts of unused blocks, by class
}

// of gives l's items. They stay in place until the next change to any list.
func (s *listStore[T]) of(l list) []T { return s.items[l.start:][:l.len()] }

// push appends item to l.
func (s *listStore[T]) push(l *list, item T) {
	if l.len() == l.cap() {
		s.move(l, l.class()+1)
	}
	s.items[int(l.start)+l.len()] = item
	l.size++
}

// pop drops l's last item.
func (s *listStore[T]) pop(l *list) {
	l.size--
	if l.len() == 0 {
		s.release(l)
	} else if l.len()*4 < l.cap() {
		s.move(l, l.class()-1)
	}
}

// release empties l.
func (s *listStore[T]) release(l *list) {
	if class := l.class(); class > 0 {
		s.free[class] = append(s.free[class], l.start)
	}
	*l = list{}
}

func (s *listStore[T]) move(l *list, class uint32) {
	moved := list{uint32(len(s.items)), class<<lengthBits | uint32(l.len())}
	if free := s.free[class]; len(free) > 0 {
		moved.start, s.free[class] = free[len(free)-1], free[:len(free)-1]
	} else {
		s.items = append(s.items, make([]T, moved.cap())...)
	}
	copy(s.of(moved), s.of(*l))
	s.release(l)
	*l = moved
}
