package prior

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/dynlp/dynlp/internal/base/kv"
)

// Encode returns the basis in the form that DecodeBasis reads.
func (b *Basis) Encode() []byte {
	var data []byte
	if v := b.space.vocabulary; v == nil {
		data = binary.AppendUvarint(data, 0)
	} else {
		data = v.appendTo(data)
	}
	data = binary.AppendUvarint(data, uint64(len(b.space.weights)))
	data = binary.AppendUvarint(data, uint64(b.loadings.width))
	data = appendHalves(appendHalves(data, b.space.weights), b.loadings.cells)
	data = appendHalves(kv.AppendFloat32(data, b.centre...), b.space.mild)
	data = kv.AppendFloat32(binary.AppendUvarint(data, uint64(len(b.meanVector))), b.meanVector...)
	if b.letters == nil {
		return binary.AppendUvarint(data, 0)
	}
	return appendHalves(b.letters.vocabulary.appendTo(data), b.letters.weights)
}

// DecodeBasis is the inverse of [Basis.Encode].
func DecodeBasis(data []byte) (*Basis, error) {
	in := kv.NewReader(data)
	v, err := readVocabulary(in)
	if err != nil {
		return nil, err
	}
	features, width := in.Uvarint(), in.Uvarint()
	if features > mostFeatures || v != nil && int(features) != v.size || width == 0 || width > mostComponents || width%lanes != 0 {
		return nil, fmt.Errorf("%w: a basis of %d features by %d components", kv.ErrDamaged, features, width)
	}
	b := &Basis{space: &space{vocabulary: v, weights: readHalves(in, int(features))}}
	b.loadings = table{int(width), readHalves(in, int(features*width))}
	b.centre = readFloats(in, int(width))
	if v != nil {
		b.space.mild = readHalves(in, v.size)
	}
	b.meanVector = readFloats(in, int(min(in.Uvarint(), mostFeatures)))
	runs, err := readVocabulary(in)
	if runs != nil {
		b.letters = &letters{runs, readHalves(in, runs.size)}
	}
	if b.blockStarts()[blocks] > mostFeatures {
		err = fmt.Errorf("%w: a basis with too many features", kv.ErrDamaged)
	}
	return b, cmp.Or(err, in.Err())
}

// appendTo writes the gaps between the buckets that hold a feature.
func (v *vocabulary) appendTo(data []byte) []byte {
	data = binary.AppendUvarint(binary.AppendUvarint(data, uint64(v.bucketBits)), uint64(v.size))
	previous := 0
	for bucket := range v.buckets() {
		data, previous = binary.AppendUvarint(data, uint64(bucket-previous)), bucket
	}
	return data
}

func readVocabulary(in *kv.Reader) (*vocabulary, error) {
	bucketBits := in.Uvarint()
	if bucketBits == 0 {
		return nil, in.Err()
	}
	size := in.Uvarint()
	if bucketBits < leastBucketBits || bucketBits > mostBucketBits || size > mostFeatures {
		return nil, fmt.Errorf("%w: a vocabulary of %d features in 2^%d buckets", kv.ErrDamaged, size, bucketBits)
	}
	present := make([]uint32, 1<<bucketBits/32)
	var bucket uint64
	for range size {
		if bucket += in.Uvarint(); bucket >= 1<<bucketBits {
			return nil, fmt.Errorf("%w: a feature lies outside the vocabulary", kv.ErrDamaged)
		}
		present[bucket/32] |= 1 << (bucket % 32)
	}
	return newVocabulary(uint(bucketBits), present), in.Err()
}

// appendHalves appends numbers that roundToHalf has rounded.
func appendHalves(data []byte, values []float32) []byte {
	for _, x := range values {
		data = binary.LittleEndian.AppendUint16(data, uint16(math.Float32bits(x)>>16))
	}
	return data
}

func readHalves(in *kv.Reader, n int) []float32 {
	data := in.Take(2 * n)
	values := make([]float32, len(data)/2)
	for i := range values {
		values[i] = math.Float32frombits(uint32(binary.LittleEndian.Uint16(data[2*i:])) << 16)
	}
	return values
}

func readFloats(in *kv.Reader, n int) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = in.Float32()
	}
	return values
}
