package decode

import (
	"strings"

	"github.com/gridlight-dev/gridlight/internal/limit"
)

var maxNameLength = limit.Limit{Name: "max_name_length", Max: 512, Unit: "bytes in the name of an attribute"}

// cachedKeys is how many keys a Decoder remembers before it starts afresh.
const cachedKeys = 4096

// form is a way to spell keys.
type form uint8

const (
	formJSON form = iota
	formMsgpack
	formRow
)

// node is a key under one parent. Its links predict the next key, since positions repeat their layout:
// a right guess costs one comparison of bytes, and a wrong one a look-up.
type node struct {
	Key
	wire     string // the key as the input spells it
	path     string // the start of its children's names
	measures bool
	next     *node // the key that last followed this one
	first    *node // the key that last came first inside this one
}

type edge struct {
	parent *node
	wire   string
}

type keyCache struct {
	roots [formRow + 1][2]node
	nodes map[edge]*node
}

// root gives the parent of an entry's top-level keys. No node from before the call may be used after it.
func (k *keyCache) root(f form, measures bool) *node {
	if len(k.nodes) > cachedKeys {
		*k = keyCache{}
	}
	if !measures {
		return &k.roots[f][0]
	}
	k.roots[f][1].measures = true
	return &k.roots[f][1]
}

// child finds or makes the node of a key. Past a limit it fails the entry and gives nil.
func (d *Decoder) child(parent *node, wire, name string) *node {
	if n := d.keys.nodes[edge{parent, wire}]; n != nil {
		return n
	}
	switch {
	case len(parent.path)+len(name) > maxNameLength.Max:
		d.exceed(maxNameLength)
	case len(d.keys.nodes) > 2*cachedKeys:
		d.exceed(maxAttributes)
	default:
		return d.addChild(parent, strings.Clone(wire), strings.Clone(parent.path+name))
	}
	return nil
}

func (d *Decoder) addChild(parent *node, wire, name string) *node {
	n := &node{wire: wire, path: name + ".", measures: parent.measures}
	switch {
	case d.Naming != nil:
		n.Key = d.Naming(name)
	case parent.measures:
		n.Key = MeasureKey(name)
	default:
		n.Key = PositionKey(name)
	}
	if d.keys.nodes == nil {
		d.keys.nodes = map[edge]*node{}
	}
	d.keys.nodes[edge{parent, wire}] = n
	return n
}
