package redact

import (
	"slices"
	"strings"
)

// Below gives the Redactor for an element of an array that is read without the text around it.
// Each path leads from one object, through its array, to the next. A pattern may start at any of
// these objects, but not at the last element: that is left to r. A position matches every element.
func (r *Redactor) Below(paths [][]string) *Redactor {
	var m match
	for _, path := range paths {
		for _, p := range r.root {
			m = m.with(p)
		}
		for _, key := range path {
			m = m.member(key)
		}
		m = m.anyElement()
	}
	below := *r
	below.root = m
	return &below
}

func (m match) anyElement() match {
	next := slices.Clip(m)
	for _, p := range m {
		if len(p) > 0 && (p[0] == anyKey || strings.Trim(p[0], "0123456789") == "") {
			next = next.with(p[1:])
		}
	}
	return next
}
