package cli

import (
	"fmt"
	"net"

	"github.com/spf13/cobra"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/broker"
)

func init() { register(newBrokerCommand) }

func newBrokerCommand(a *app) *cobra.Command {
	config := broker.Config{AutoCreate: true}
	cmd := &cobra.Command{
		Use:   "broker",
		Short: "Run the embedded broker, for trying things out",
		Long: `Broker runs a Kafka-compatible broker until it is interrupted, and prints its
address once it listens. Like a default Kafka, it creates a topic on first use.
It has no security and no replicas, and never compacts or expires records.`,
		Example: `  dynlp broker
  dynlp broker --listen 127.0.0.1:19092 --broker-dir ./topics`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if _, _, err := net.SplitHostPort(config.Listen); err != nil {
				return usagef("--listen must be a host:port, such as %s", kafka.DefaultBroker)
			}
			if config.Partitions < 0 {
				return usagef("--partitions cannot be negative")
			}
			b, err := broker.Start(config)
			if err != nil {
				return err
			}
			defer b.Close()
			if config.Dir == "" {
				a.log.Info().Msgf("listening on %s; topics last until the broker stops (--broker-dir keeps them)", b.Addrs()[0])
			} else {
				a.log.Info().Msgf("listening on %s, with the topics in %s", b.Addrs()[0], config.Dir)
			}
			fmt.Fprintln(a.stdout, b.Addrs()[0])
			<-cmd.Context().Done()
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&config.Listen, "listen", kafka.DefaultBroker, "the `host:port` to listen on; port 0 takes a free one")
	flags.StringVar(&config.Advertise, "broker-host", "", "the `host` that clients are told to connect to (default: that of --listen)")
	flags.StringVar(&config.Dir, "broker-dir", "", "keep the topics in this `directory` across restarts")
	addPartitionsFlag(flags, &config.Partitions)
	return cmd
}
