package cli

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/dynlp/dynlp/internal/cli/progress"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

// service is what run and replay share.
type service struct {
	*app
	flags      *pipelineFlags
	stats      *statsFile
	http       *httpServer
	cpuProfile string
	// encoderWait is how long an encoder's server may fail, or 0 for ever.
	encoderWait time.Duration

	events, changes, deadLetters atomic.Int64
}

func newService(a *app, cmd *cobra.Command) *service {
	s := &service{app: a, stats: addStatsFlag(cmd.Flags()), flags: addPipelineFlags(cmd.Flags()), http: addHTTPFlags(cmd.Flags())}
	cmd.Flags().StringVar(&s.cpuProfile, "cpuprofile", "", "write a CPU profile to this `file`")
	cmd.Flags().Lookup("cpuprofile").Hidden = true
	return s
}

// serve builds the pipeline and has work run it.
func (s *service) serve(cmd *cobra.Command, work func(context.Context, *pipeline.Pipeline) error) (err error) {
	if err := require(cmd, "input", "output"); err != nil {
		return err
	}
	config, err := s.flags.resolve(s.app)
	if err != nil {
		return err
	}
	var release func()
	config.Encoder, release, err = s.flags.engine.encoder.open(cmd.Context(), s.app, &config.Engine, s.encoderWait)
	defer release()
	if err != nil {
		return err
	}
	stopProfile, err := startCPUProfile(s.cpuProfile)
	if err != nil {
		return err
	}
	defer stopProfile()
	if err := s.stats.open(); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.stats.close()) }()
	bars := &taskBars{app: s.app, bars: map[string]*progress.Bar{}}
	defer bars.stop()

	var statsFailed atomic.Bool
	config.OnProgress = bars.set
	config.OnWindow = func(report pipeline.Report) {
		s.events.Add(int64(report.Stats.Events))
		s.changes.Add(int64(len(report.Changes)))
		s.deadLetters.Add(int64(report.DeadLetters))
		if err := s.stats.write(report.Shard, report.Stats); err != nil && !statsFailed.Swap(true) {
			s.log.Error().Msgf("%v; labelling goes on", err)
		}
	}
	defer s.http.close()
	p, err := s.http.newPipeline(config)
	if err != nil {
		return asUsage(err)
	}
	if err := work(cmd.Context(), p); err != nil {
		return asUsage(err)
	}
	// A run without a window leaves an empty file too.
	return s.stats.begin()
}

func (s *service) summarise(message string) {
	s.log.Info().Int64("events", s.events.Load()).Int64("published", s.changes.Load()).
		Int64("dead_letters", s.deadLetters.Load()).Msg(message)
}
