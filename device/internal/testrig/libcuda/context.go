//go:build linux

package main

// A context is a card's primary context, from its first retain to its last
// release. The card's lock guards it.
type context struct {
	card    *card
	handle  uint64
	retains int

	objects     map[uint64]object // by handle
	streams     []*stream
	allocations map[uint64]uint64  // sizes, by address
	pinned      map[pointer]uint64 // likewise
}

// An object is a module, a function, a stream or an event.
type object interface{ name(handle uint64) }

type named struct{ handle uint64 }

func (n *named) name(handle uint64) { n.handle = handle }

// An inContext makes the calls that need a current context.
type inContext struct {
	*thread
	*context
}

// create gives the host a handle to an object.
func (c inContext) create(result pointer, o object) {
	handle := c.newHandle()
	c.write64(result, handle)
	o.name(handle)
	c.objects[handle] = o
}

// enter locks the card of the thread's context.
func (t *thread) enter() *card {
	require(t.current != nil, invalidContext, "the thread has no current context")
	t.current.card.mu.Lock()
	return t.current.card
}

func (t *thread) checkContext() {
	t.checkNotLost()
	require(t.current.retains > 0, destroyed, "the thread's context has been released")
}

// checkNotLost repeats a kernel's fault, on every card: the manual promises
// recovery only to a new process.
func (d *driver) checkNotLost() {
	if r := d.lost.Load(); r != "" {
		fail(r)
	}
}

func (t *thread) DevicePrimaryCtxSetFlags(c *card, flags uint32) {
	require(flags&^constant("CU_CTX_FLAGS_MASK") == 0, invalidValue, "the flags are %#x", flags)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.flags = flags
}

func (t *thread) DevicePrimaryCtxRetain(result pointer, c *card) {
	t.checkNotLost()
	if t.prohibited(c) {
		fail(unknown)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.primary == nil {
		c.primary = &context{
			card: c, handle: t.newHandle(),
			objects: map[uint64]object{}, allocations: map[uint64]uint64{}, pinned: map[pointer]uint64{},
		}
		t.contexts.Store(c.primary.handle, c.primary)
	}
	t.write64(result, c.primary.handle)
	c.primary.retains++
}

func (t *thread) DevicePrimaryCtxRelease(c *card) {
	c.mu.Lock()
	defer c.mu.Unlock()
	old := c.primary
	require(old != nil, invalidContext, "the context is not retained")
	if old.retains--; old.retains > 0 {
		return
	}
	c.primary = nil
	t.contexts.Delete(old.handle)
	for address := range old.allocations {
		c.machine.Free(address)
	}
	for at, size := range old.pinned {
		t.order(orderUnmap, at, size)
	}
	left := len(old.objects) + len(old.allocations) + len(old.pinned)
	require(left == 0 || t.lost.Load() != "", success, "%d objects were never released", left)
}

func (t *thread) CtxSetCurrent(handle uint64) {
	found, ok := t.contexts.Load(handle)
	require(ok || handle == 0, invalidContext, "%#x is no context", handle)
	t.current, _ = found.(*context)
}
