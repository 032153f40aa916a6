package cli

import (
	"errors"
	"fmt"
	stdlog "log"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"github.com/dynlp/dynlp/internal/service/console"
	"github.com/dynlp/dynlp/internal/service/metrics"
	"github.com/dynlp/dynlp/internal/service/pipeline"
	"github.com/dynlp/dynlp/internal/service/trends"
)

// httpServer is --http.
type httpServer struct {
	address, advertise string
	access             console.Access
	pprof              bool

	listener net.Listener
	server   *http.Server
	// url is where a browser finds the console, or empty without --http.
	url string
}

func addHTTPFlags(parent *pflag.FlagSet) *httpServer {
	s := &httpServer{}
	flags := section(parent, "Console and metrics")
	flags.StringVar(&s.address, "http", "", "serve the console, the API, /metrics, /healthz and /readyz on this `address`; a bare port means loopback")
	flags.StringVar(&s.access.Token, "http-token", "", "the `token` that the console and the API ask for; beyond loopback they are shut without one")
	flags.StringSliceVar(&s.access.Hosts, "http-host", nil, "a host `name` that the console answers to, beside localhost, IP addresses and this machine's own")
	flags.StringVar(&s.advertise, "http-advertise", "", "the `URL` by which other instances refer people to this console (default: from --http and the machine's name)")
	flags.BoolVar(&s.pprof, "pprof", false, "also serve Go's profiles under /debug/pprof/")
	flags.done()
	return s
}

// newPipeline is pipeline.New with the server running beside it. Call close whatever it returns.
func (s *httpServer) newPipeline(config pipeline.Config) (*pipeline.Pipeline, error) {
	if s.address == "" {
		return pipeline.New(config)
	}
	if err := s.listen(); err != nil {
		return nil, err
	}
	var page *console.Console
	var counts *metrics.Metrics
	onWindow := config.OnWindow
	config.Advertise = s.url
	config.OnWindow = func(report pipeline.Report) {
		if onWindow != nil {
			onWindow(report)
		}
		counts.Observe(report)
		page.Observe(report)
	}
	p, err := pipeline.New(config)
	if err != nil {
		return nil, err
	}
	counts = metrics.New(version(), p)
	shares := trends.NewReader(p)
	counts.AddShares(shares.Read)
	page = console.New(console.Config{
		Access: s.access, Pprof: s.pprof, Metrics: counts, Trends: shares, Build: version(), CanLabel: config.Labels != "", Now: time.Now, Encode: p.Encode,
		MultiLabel: config.Engine.MultiLabel,
	}, p)
	s.serve(page, config.Log)
	return p, nil
}

func (s *httpServer) listen() error {
	address, err := console.ListenAddress(s.address)
	if err != nil {
		return usagef("--http: %w", err)
	}
	if s.listener, err = net.Listen("tcp", address); err != nil {
		return fmt.Errorf("--http: %w; choose another address, or port 0 for any that is free", err)
	}
	bound := s.listener.Addr().(*net.TCPAddr)
	machine, _ := os.Hostname() // Without a name there is one less to answer to.
	s.access.Loopback = bound.IP.IsLoopback()
	s.access.Token = strings.TrimSpace(s.access.Token)
	s.url = "http://" + bound.String()
	if bound.IP.IsUnspecified() {
		s.url = "http://" + net.JoinHostPort(machine, strconv.Itoa(bound.Port))
	}
	if s.advertise != "" {
		s.url = strings.TrimSuffix(s.advertise, "/")
		if !strings.Contains(s.url, "://") {
			s.url = "http://" + s.url
		}
	}
	s.access.Hosts = append(s.access.Hosts, address, machine, s.url)
	return nil
}

func (s *httpServer) serve(handler http.Handler, log zerolog.Logger) {
	s.server = console.NewServer(handler)
	s.server.ErrorLog = stdlog.New(log, "", 0)
	if s.access.Shut() {
		log.Warn().Str("url", s.url).Msg("serving only /metrics, /healthz and /readyz: beyond loopback the console and the API need --http-token")
	} else {
		log.Info().Str("url", s.url).Msg("serving the console")
	}
	go func() {
		if err := s.server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error().Err(err).Msg("--http has stopped serving; labelling goes on")
		}
	}()
}

func (s *httpServer) close() {
	if s.server != nil {
		s.server.Close()
	} else if s.listener != nil {
		s.listener.Close()
	}
}
