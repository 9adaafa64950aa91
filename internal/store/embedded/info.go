package embedded

import "trailkeep/internal/store"

// Info gives every embedded store the same name. Their positions tell them apart.
func (*Backend) Info() store.Info {
	return store.Info{Kind: "embedded", Name: "embedded", SharedName: true, RebuildsItself: true}
}

// PrivateFiles gives the start of the name of each file that the store keeps in the data folder.
func PrivateFiles() []string { return []string{FileName} }
