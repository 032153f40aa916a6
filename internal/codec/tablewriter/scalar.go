package tablewriter

import (
	"fmt"
	"math/big"
	"strconv"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/decimal128"

	"github.com/dynlp/dynlp/internal/codec/parse"
)

// integerOf returns the bits with which Arrow and Parquet store v in a column of integers, dates or times.
func integerOf(v *parse.Value, t arrow.DataType) (int64, error) {
	switch {
	case t.ID() == arrow.UINT64:
		n, err := strconv.ParseUint(v.Text, 10, 64)
		return int64(n), err
	case v.Kind < parse.Date:
		return strconv.ParseInt(v.Text, 10, 64)
	}
	at, err := v.Time()
	timed, hasUnit := t.(arrow.TemporalWithUnit)
	if err != nil || !hasUnit {
		return at.Unix() / (24 * 60 * 60), err
	}
	unit := timed.TimeUnit().Multiplier()
	n := at.Unix()*int64(time.Second/unit) + int64(at.Nanosecond())/int64(unit)
	if !arrow.Timestamp(n).ToTime(timed.TimeUnit()).Equal(at) {
		return 0, fmt.Errorf("%s does not fit a column of %s", v.Text, t)
	}
	return n, nil
}

func decimalOf(v *parse.Value, t *arrow.Decimal128Type) (decimal128.Num, error) {
	x, ok := new(big.Rat).SetString(v.Text)
	if ok {
		x.Mul(x, new(big.Rat).SetInt(decimal128.GetScaleMultiplier(int(t.Scale)).BigInt()))
	}
	if !ok || !x.IsInt() || x.Num().BitLen() > 127 {
		return decimal128.Num{}, fmt.Errorf("%.60q does not fit a column of %s", v.Text, t)
	}
	return decimal128.FromBigInt(x.Num()), nil
}

// keyOf returns the key of an entry of a map, which a Value has only as a name.
func keyOf(entry *parse.Value) *parse.Value {
	return &parse.Value{Kind: parse.String, Text: entry.Name}
}

// sizeOf is about how many bytes v takes in a column.
func sizeOf(v *parse.Value) int {
	size := 8 + len(v.Text)
	for i := range v.Items {
		size += sizeOf(&v.Items[i])
	}
	return size
}

// A batch of Arrow or a row group of Parquet ends at batchBytes, if not before.
const batchBytes = 16 << 20
