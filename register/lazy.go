package register

import "context"

// lazy is a value that is made when it is first needed, once, for any number of goroutines.
// If the making fails, as it does when a context ends, the next caller tries again.
type lazy[Value any] struct {
	make func(context.Context) (Value, error)
	// turn is a lock that a caller can stop waiting for.
	turn  chan struct{}
	made  chan struct{} // closed once value is set
	value Value
}

func newLazy[Value any](maker func(context.Context) (Value, error)) *lazy[Value] {
	return &lazy[Value]{make: maker, turn: make(chan struct{}, 1), made: make(chan struct{})}
}

// peek returns the value if it has been made.
func (l *lazy[Value]) peek() (value Value, ok bool) {
	select {
	case <-l.made:
		return l.value, true
	default:
		return value, false
	}
}

func (l *lazy[Value]) get(ctx context.Context) (none Value, _ error) {
	if value, ok := l.peek(); ok {
		return value, nil
	}
	select {
	case l.turn <- struct{}{}:
		defer func() { <-l.turn }()
	case <-ctx.Done():
		return none, ctx.Err()
	}
	if value, ok := l.peek(); ok {
		return value, nil
	}
	value, err := l.make(ctx)
	if err != nil {
		return none, err
	}
	l.value = value
	close(l.made)
	return value, nil
}
