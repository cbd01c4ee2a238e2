package lanes

// runGo is the portable twin of the kernels, for one step.
func (m *Memory) runGo(code []uint32, step int) {
	area := func(word int) []Vec { return m.data[code[word]][step*m.strides[code[word]]:] }
	for code[0] != opEnd {
		if code[0] == opPrefetch {
			code = code[prefetchLen:]
			continue
		}
		if code[0] < opTile {
			end := listHead + 2*int(code[listHead-1])
			listGo(code[0], area(1), area(2), code[listHead:end])
			code = code[end:]
			continue
		}
		shape, end := int(code[0]-opTile), tileHead+2*int(code[tileHead-1])
		dst, init, a, b := area(1)[code[2]/vecBytes:], area(4)[code[5]/vecBytes:], area(7), area(8)
		for i := range 1 + shape/tileSize {
			for j := range 1 + shape%tileSize {
				dotGo(&dst[i*int(code[3]/vecBytes)+j], &init[i*int(code[6]/vecBytes)+j], a[i:], b[j:], code[tileHead:end])
			}
		}
		code = code[end:]
	}
}

func listGo(op uint32, dst, src []Vec, pairs []uint32) {
	for t := 1; t < len(pairs); t += 2 {
		d, s := &dst[pairs[t-1]/vecBytes], &src[pairs[t]/vecBytes]
		switch op {
		case opCopy:
			*d = *s
		case opAccumulate:
			for l, x := range s {
				d[l] += x
			}
		case opNegate:
			for l, x := range s {
				d[l] = -x
			}
		case opInvert:
			for l, x := range s {
				d[l] = 1 / x
			}
		}
	}
}

func dotGo(dst, init *Vec, as, bs []Vec, pairs []uint32) {
	s0, s1, s2, s3, s4, s5, s6, s7 := init[0], init[1], init[2], init[3], init[4], init[5], init[6], init[7]
	for t := 1; t < len(pairs); t += 2 {
		a, b := &as[pairs[t-1]/vecBytes], &bs[pairs[t]/vecBytes]
		s0, s1, s2, s3 = s0+a[0]*b[0], s1+a[1]*b[1], s2+a[2]*b[2], s3+a[3]*b[3]
		s4, s5, s6, s7 = s4+a[4]*b[4], s5+a[5]*b[5], s6+a[6]*b[6], s7+a[7]*b[7]
	}
	dst[0], dst[1], dst[2], dst[3], dst[4], dst[5], dst[6], dst[7] = s0, s1, s2, s3, s4, s5, s6, s7
}
