package nl

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestNumbersAreRoundedAsStrconvRoundsThem(t *testing.T) {
	texts := []string{".5", "5.", "-.5", "+1", "1E3", "1e999", "-Infinity", "9007199254740993", "0.000000000000000000001"}
	random := rand.New(rand.NewPCG(1, 1))
	for range 20_000 {
		x := random.NormFloat64() * math.Pow10(random.IntN(20)-5)
		texts = append(texts, strconv.FormatFloat(x, "fg"[random.IntN(2)], random.IntN(19), 64))
	}
	for _, text := range texts {
		want, _ := strconv.ParseFloat(text, 64)
		s := scanner{data: []byte(" " + text + "\n")}
		require.Equal(t, want, s.real(), text)
		require.Nil(t, s.err, text)
	}
}

func TestBinarySegments(t *testing.T) {
	file := []byte("b3 1 1 0\n1 1 0 0 0\n0 0\n0 0\n0 0 0\n0 0 1 1\n0 0 0 0 0\n1 0\n0 0\n0 0 0 0 0\n")
	for _, field := range []any{
		'S', 1, 1, 1, 'a', 0, -7, 'S', 4, 1, 1, 'b', 0, 0.5,
		'C', 0, 'n', 0.0, 'd', 1, 0, 4.5, 'x', 1, 0, 1.5, 'r', '4', 10.0, 'b', '0', -1.0, 2.0, 'k', 0, 'J', 0, 1, 0, 3.0,
	} {
		switch field := field.(type) {
		case rune:
			file = append(file, byte(field))
		case int:
			file = binary.LittleEndian.AppendUint32(file, uint32(field))
		case float64:
			file = binary.LittleEndian.AppendUint64(file, math.Float64bits(field))
		}
	}
	f, err := Parse(file, nil)
	require.NoError(t, err)
	assert.Equal(t, [][]float64{{4.5}, {1.5}, {10}, {10}, {-1}, {2}, {3}},
		[][]float64{f.Duals, f.Start, f.RowLower, f.RowUpper, f.Lower, f.Upper, f.Coefficients})
}
