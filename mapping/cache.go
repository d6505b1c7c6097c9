package mapping

import "sync"

// cache keeps values that can be made again, by scan, and drops those that were used longest ago.
// Several goroutines may use it.
type cache[Value any] struct {
	mostBytes int
	size      func(Value) int
	slots     []slot[Value]

	mutex        sync.Mutex // guards all but the slots' making
	bytes, clock int
}

type slot[Value any] struct {
	// making lets one goroutine make the value while others wait for it.
	making      sync.Mutex
	value       Value
	bytes, used int // used is zero if there is no value
}

func newCache[Value any](scans, mostBytes int, size func(Value) int) *cache[Value] {
	return &cache[Value]{mostBytes: mostBytes, size: size, slots: make([]slot[Value], scans)}
}

// get returns a scan's value, and calls create if there is none.
func (c *cache[Value]) get(scan int, create func() (Value, error)) (Value, error) {
	s := &c.slots[scan]
	s.making.Lock()
	defer s.making.Unlock()
	if value, ok := c.peek(scan); ok {
		return value, nil
	}
	value, err := create()
	if err == nil {
		c.put(s, value)
	}
	return value, err
}

// peek returns a scan's value if it is at hand.
func (c *cache[Value]) peek(scan int) (Value, bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	s := &c.slots[scan]
	if s.used > 0 {
		c.clock++
		s.used = c.clock
	}
	return s.value, s.used > 0
}

func (c *cache[Value]) put(s *slot[Value], value Value) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.clock++
	s.value, s.bytes, s.used = value, c.size(value), c.clock
	c.bytes += s.bytes
	for c.bytes > c.mostBytes {
		oldest := s
		for i := range c.slots {
			if other := &c.slots[i]; other.used > 0 && other.used < oldest.used {
				oldest = other
			}
		}
		c.empty(oldest)
	}
}

// drop forgets a scan's value.
func (c *cache[Value]) drop(scan int) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.empty(&c.slots[scan])
}

func (c *cache[Value]) empty(s *slot[Value]) {
	var none Value
	c.bytes -= s.bytes
	s.value, s.bytes, s.used = none, 0, 0
}
