package tape

import (
	"slices"

	"github.com/ocpsolve/ocpsolve/internal/formula/sym"
)

// window is the number of instructions that may change places. More would keep more
// registers live than the first-level cache holds.
const window = 256

// schedule returns the nodes that are not fused, in an order in which neighbours are
// alike and do not wait for each other: by depth within each window, and then by shape.
func (c *compiler) schedule(order []sym.ID) []sym.ID {
	// A node in the present window is deeper than floor, and any earlier one is not.
	var depth sym.Notes[int32]
	var shapes sym.Notes[uint32]
	var floor, deepest int32
	scheduled, keys, ids := make([]sym.ID, 0, len(order)), make([]uint64, 0, window), make([]sym.ID, 0, window)
	flush := func() {
		slices.Sort(keys)
		for _, key := range keys {
			scheduled = append(scheduled, ids[key%window])
		}
		floor, keys, ids = deepest, keys[:0], ids[:0]
	}
	for _, id := range order {
		n := c.g.Node(id)
		operands := n.Operands()
		if n.Op == sym.OpCall {
			operands = c.g.Called(id).Args
		}
		*depth.At(id), *shapes.At(id) = floor, c.shape(id, &shapes)
		for _, operand := range operands {
			*depth.At(id) = max(*depth.At(id), *depth.At(operand))
		}
		if c.info.At(id).fused {
			continue
		}
		*depth.At(id)++
		deepest = max(deepest, *depth.At(id))
		keys = append(keys, (uint64(*depth.At(id)-floor)<<32|uint64(*shapes.At(id)))*window+uint64(len(ids)))
		ids = append(ids, id)
		if len(ids) == window {
			flush()
		}
	}
	flush()
	return scheduled
}

// shape returns the word of counts that a node has as a sum, given those of its
// operands. For any other node it is a word that stands for its operation.
func (c *compiler) shape(id sym.ID, shapes *sym.Notes[uint32]) (counts uint32) {
	const plus = 0x00ff00ff
	n := c.g.Node(id)
	if c.isProduct(id) {
		return product
	} else if !isSum(n.Op) {
		return uint32(n.Op) << 24
	}
	for i, operand := range n.Operands() {
		part := uint32(single)
		if c.info.At(operand).fused {
			part = *shapes.At(operand)
		}
		if n.Op == sym.OpNeg || (n.Op == sym.OpSub && i == 1) {
			part = part&plus<<8 | part>>8&plus
		}
		counts += part
	}
	return counts
}
