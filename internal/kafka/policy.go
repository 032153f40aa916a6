package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"

	kafkago "github.com/segmentio/kafka-go"
)

// Preference is a setting of a new topic that gives way to a cluster's policy.
type Preference struct {
	Name   string
	Values []string // best first; if none is allowed, the topic has the cluster's default
}

// with returns the spec with one more setting.
func (s TopicSpec) with(name, value string) TopicSpec {
	config := map[string]string{}
	maps.Copy(config, s.Config)
	config[name] = value
	s.Config = config
	return s
}

func isPolicyRefusal(err error) bool {
	return errors.Is(err, kafkago.PolicyViolation) || errors.Is(err, kafkago.InvalidConfiguration)
}

// createPreferred creates a topic, or only validates that, with as many of its preferences as the
// cluster allows. If it had to give any up, it returns a sentence on them.
func (a Admin) createPreferred(ctx context.Context, spec TopicSpec, validateOnly bool) (warning string, err error) {
	try := func(spec TopicSpec, validateOnly bool) error {
		return a.cluster.retrier.do(ctx, func() error { return a.create(ctx, spec, validateOnly) })
	}
	best := spec
	for _, p := range spec.Preferred {
		best = best.with(p.Name, p.Values[0])
	}
	if err := try(best, validateOnly); !isPolicyRefusal(err) || len(spec.Preferred) == 0 {
		return "", err
	}

	// A refusal names the setting in free text at best, so each is put to the cluster in turn.
	allowed := spec
	for _, p := range spec.Preferred {
		for _, value := range p.Values {
			if err := try(allowed.with(p.Name, value), true); err == nil {
				allowed = allowed.with(p.Name, value)
				break
			} else if !isPolicyRefusal(err) {
				return "", err
			}
		}
	}
	if err = try(allowed, validateOnly); isPolicyRefusal(err) { // a policy that validation does not apply
		allowed = spec
		err = try(allowed, validateOnly)
	}
	if err != nil {
		return "", err
	}
	var refused []string
	for _, p := range spec.Preferred {
		switch value, set := allowed.Config[p.Name]; {
		case !set:
			refused = append(refused, fmt.Sprintf("%s=%s (left to the cluster)", p.Name, p.Values[0]))
		case value != p.Values[0]:
			refused = append(refused, fmt.Sprintf("%s=%s (%s in its place)", p.Name, p.Values[0], value))
		}
	}
	if len(refused) == 0 {
		return "", nil
	}
	return strings.TrimSuffix(fmt.Sprintf("the cluster does not allow topic %q to have %s: %s", spec.Name, strings.Join(refused, ", "), spec.Otherwise), ": "), nil
}
