package encoder

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// A poolingMode makes one vector of the vectors of a text's tokens.
type poolingMode string

const (
	poolFirst    poolingMode = "cls"
	poolMax      poolingMode = "max"
	poolMean     poolingMode = "mean"
	poolMeanSqrt poolingMode = "mean_sqrt_len_tokens"
	poolWeighted poolingMode = "weightedmean"
	poolLast     poolingMode = "lasttoken"
)

type poolingSwitch struct {
	key  string
	mode poolingMode
}

// poolingSwitches is in the order in which several modes are joined.
var poolingSwitches = []poolingSwitch{
	{"pooling_mode_cls_token", poolFirst},
	{"pooling_mode_max_tokens", poolMax},
	{"pooling_mode_mean_tokens", poolMean},
	{"pooling_mode_mean_sqrt_len_tokens", poolMeanSqrt},
	{"pooling_mode_weightedmean_tokens", poolWeighted},
	{"pooling_mode_lasttoken", poolLast},
}

// parsePooling reads a pooling's settings, which name the modes or have a switch
// for each. With no settings it takes the mean, as sentence-transformers does.
func parsePooling(settings map[string]any) (modes []poolingMode, err error) {
	if settings == nil {
		return []poolingMode{poolMean}, nil
	}
	if named := settings["pooling_mode"]; named != nil {
		names, isList := named.([]any)
		if !isList {
			names = []any{named}
		}
		for _, name := range names {
			mode := poolingMode(fmt.Sprint(name))
			if !slices.ContainsFunc(poolingSwitches, func(s poolingSwitch) bool { return s.mode == mode }) {
				return nil, fmt.Errorf("the pooling %q is not supported", mode)
			}
			modes = append(modes, mode)
		}
	} else {
		for _, s := range poolingSwitches {
			if settings[s.key] == true {
				modes = append(modes, s.mode)
			}
		}
	}
	if len(modes) == 0 {
		return nil, errors.New("it names no pooling that is supported")
	}
	return modes, nil
}

// pool joins the results of the modes. tokens has a row of width values for
// each token, and the modes that combine rows leave out the first skip.
func pool(modes []poolingMode, tokens []float32, width, skip int) []float32 {
	count := len(tokens) / width
	skip = min(skip, count-1)
	row := func(token int) []float32 { return tokens[token*width:][:width] }
	vector := make([]float32, len(modes)*width)
	for i, mode := range modes {
		out := vector[i*width:][:width]
		switch mode {
		case poolFirst:
			copy(out, row(0))
		case poolLast:
			copy(out, row(count-1))
		case poolMax:
			copy(out, row(skip))
			for token := skip + 1; token < count; token++ {
				for j, x := range row(token) {
					out[j] = max(out[j], x)
				}
			}
		default:
			var total float32
			for token := skip; token < count; token++ {
				weight := float32(1)
				if mode == poolWeighted {
					weight = float32(token + 1)
				}
				total += weight
				for j, x := range row(token) {
					out[j] += weight * x
				}
			}
			if mode == poolMeanSqrt {
				total = float32(math.Sqrt(float64(total)))
			}
			for j := range out {
				out[j] /= total
			}
		}
	}
	return vector
}
