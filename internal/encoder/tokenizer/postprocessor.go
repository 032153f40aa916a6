package tokenizer

import (
	"encoding/json"
	"fmt"
	"slices"
)

// A frame is the special tokens that go around a text.
type frame struct{ before, after []int32 }

type postProcessorSpec struct {
	Type          string
	Processors    []*postProcessorSpec
	Cls, Sep      [2]json.RawMessage // a token and its id
	Single        []struct{ SpecialToken *struct{ ID string } }
	SpecialTokens map[string]struct{ IDs []int32 } `json:"special_tokens"`
}

func (s *postProcessorSpec) build() (f frame, err error) {
	if s == nil {
		return f, nil
	}
	switch s.Type {
	case "Sequence":
		for _, spec := range s.Processors {
			outer, err := spec.build()
			if err != nil {
				return f, err
			}
			f = frame{slices.Concat(outer.before, f.before), slices.Concat(f.after, outer.after)}
		}
		return f, nil
	case "BertProcessing", "RobertaProcessing":
		f = frame{make([]int32, 1), make([]int32, 1)}
		if json.Unmarshal(s.Cls[1], &f.before[0]) != nil || json.Unmarshal(s.Sep[1], &f.after[0]) != nil {
			return f, fmt.Errorf("the %s post-processor has no ids for cls and sep", s.Type)
		}
		return f, nil
	case "TemplateProcessing":
		side := &f.before
		for _, item := range s.Single {
			if item.SpecialToken == nil {
				side = &f.after
				continue
			}
			token, ok := s.SpecialTokens[item.SpecialToken.ID]
			if !ok {
				return f, fmt.Errorf("the template has no id for %s", item.SpecialToken.ID)
			}
			*side = append(*side, token.IDs...)
		}
		return f, nil
	}
	return f, unsupported("post-processor", s.Type)
}
