package model

import "slices"

// These routines work on the pattern of a system of equations, which lists the
// columns of each row, and on a matching, which gives the row of each column or
// -1. See Duff, Erisman and Reid, Direct Methods for Sparse Matrices, chapter 6.

// matchRows adds each of the rows to the matching if it can, along an augmenting
// path. What is matched stays so.
func matchRows(pattern [][]int, rowOf, rows []int) {
	seen := make([]int, len(rowOf)) // by the search of this number
	search := 1
	var augment func(row int) bool
	augment = func(row int) bool {
		if i := slices.IndexFunc(pattern[row], func(col int) bool { return rowOf[col] < 0 }); i >= 0 {
			rowOf[pattern[row][i]] = row
			return true
		}
		for _, col := range pattern[row] {
			if seen[col] == search {
				continue
			}
			seen[col] = search
			if augment(rowOf[col]) {
				rowOf[col] = row
				return true
			}
		}
		return false
	}
	for _, row := range rows {
		if augment(row) { // after a failure, what was seen still leads nowhere
			search++
		}
	}
}

// undetermined marks the columns that have no row, and those that depend on them.
func undetermined(pattern [][]int, rowOf []int) []bool {
	open := make([]bool, len(rowOf))
	for _, block := range diagonalBlocks(pattern, rowOf) {
		lacks := slices.ContainsFunc(block, func(col int) bool {
			return rowOf[col] < 0 || slices.ContainsFunc(pattern[rowOf[col]], func(needed int) bool { return open[needed] })
		})
		for _, col := range block {
			open[col] = lacks
		}
	}
	return open
}

// diagonalBlocks returns the sets of columns that must be solved together, each
// after those that it needs: Tarjan (1972). gonum's own follows the order of a
// map, and so would give other formulas on each run.
func diagonalBlocks(pattern [][]int, rowOf []int) (blocks [][]int) {
	done := len(rowOf) + 1
	depth := make([]int, len(rowOf)) // on the stack, from 1
	var stack []int
	var visit func(col int) (lowest int)
	visit = func(col int) int {
		if depth[col] > 0 {
			return depth[col]
		}
		stack = append(stack, col)
		own := len(stack)
		lowest := own
		depth[col] = own
		if row := rowOf[col]; row >= 0 {
			for _, needed := range pattern[row] {
				lowest = min(lowest, visit(needed))
			}
		}
		if lowest < own {
			return lowest
		}
		block := slices.Sorted(slices.Values(stack[own-1:]))
		for _, member := range block {
			depth[member] = done
		}
		blocks, stack = append(blocks, block), stack[:own-1]
		return done
	}
	for col := range rowOf {
		visit(col)
	}
	return blocks
}
