package cli

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"
)

// choice is a flag that takes one of a few words.
type choice struct {
	target  *string
	options []string
}

// choiceVar declares a choice whose default is what target holds.
func choiceVar(flags *pflag.FlagSet, target *string, name, usage string, options ...string) {
	flags.Var(choice{target, options}, name, strings.Join(options, ", ")+": "+usage)
}

func (c choice) String() string { return *c.target }
func (c choice) Type() string   { return "name" }

func (c choice) Set(value string) error {
	for _, option := range c.options {
		if strings.EqualFold(option, strings.TrimSpace(value)) {
			*c.target = option
			return nil
		}
	}
	return fmt.Errorf("choose from %s", strings.Join(c.options, ", "))
}

// duration is a length of time that is not negative and may count days and weeks.
type duration time.Duration

// durationVar declares a duration whose default is what target holds.
func durationVar(flags *pflag.FlagSet, target *time.Duration, name, usage string) {
	flags.Var((*duration)(target), name, usage)
}

var daysOrWeeks = regexp.MustCompile(`[0-9.]+[dw]`)

func (d *duration) Type() string { return "duration" }

func (d *duration) String() string {
	if *d == 0 {
		return "0"
	}
	return time.Duration(*d).String()
}

func (d *duration) Set(value string) error {
	inHours := daysOrWeeks.ReplaceAllStringFunc(strings.ReplaceAll(value, " ", ""), func(part string) string {
		n, err := strconv.ParseFloat(part[:len(part)-1], 64)
		if err != nil {
			return part
		}
		if strings.HasSuffix(part, "w") {
			n *= 7
		}
		return strconv.FormatFloat(24*n, 'f', -1, 64) + "h"
	})
	parsed, err := time.ParseDuration(inHours)
	if err != nil {
		return err
	}
	if parsed < 0 {
		return errors.New("it is negative")
	}
	*d = duration(parsed)
	return nil
}

// shares is a set of class=share pairs.
type shares map[string]float64

func (s *shares) Type() string { return "class=share" }

func (s *shares) String() string {
	var pairs []string
	for _, class := range slices.Sorted(maps.Keys(*s)) {
		pairs = append(pairs, fmt.Sprintf("%s=%g", class, (*s)[class]))
	}
	return strings.Join(pairs, ",")
}

func (s *shares) Set(value string) error {
	for pair := range strings.SplitSeq(value, ",") {
		class, number, _ := strings.Cut(pair, "=")
		class = strings.TrimSpace(class)
		number, percent := strings.CutSuffix(strings.TrimSpace(number), "%")
		share, err := strconv.ParseFloat(number, 64)
		if percent {
			share /= 100
		}
		if err != nil || class == "" || !(share > 0) || math.IsInf(share, 0) {
			return errors.New("give each class a share above 0, as in positive=0.8,negative=0.2")
		}
		if *s == nil {
			*s = shares{}
		}
		(*s)[class] = share
	}
	return nil
}
