// Package spare keeps a few large buffers for their next use. A sync.Pool drops what it holds at each
// second collection, and a busy gateway collects many times between two uses.
package spare

// List holds up to some number of unused values. It is safe for concurrent use.
type List[T any] struct{ unused chan *T }

// NewList keeps at most so many.
func NewList[T any](most int) List[T] { return List[T]{make(chan *T, most)} }

// Get gives an unused value, or a new one.
func (l List[T]) Get() *T {
	select {
	case value := <-l.unused:
		return value
	default:
		return new(T)
	}
}

// maxBytes keeps the memory of an unusually large use from being held for good.
const maxBytes = 4 << 20

// Put ends the use of a value that holds about so many bytes.
func (l List[T]) Put(value *T, bytes int) {
	if bytes > maxBytes {
		return
	}
	select {
	case l.unused <- value:
	default:
	}
}
