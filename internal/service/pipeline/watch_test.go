package pipeline_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

func TestTheStatusShowsAnOpenTransactionAndAnOutage(t *testing.T) {
	r := newHarness(t)
	proxy := kafkatest.NewProxy(t, r.Brokers)
	in := r.start(func(c *pipeline.Config) { c.Kafka.Dial = proxy.Routes.Dial })
	r.awaitRole(in, pipeline.Active)

	other := must(r.Client.NewProducer(t.Context(), kafka.ProducerConfig{TransactionalID: r.Name("other"), TransactionTimeout: 10 * time.Minute}))
	var held []kafka.Message
	for n := range 500 {
		held = append(held, message(r.config.Inputs[0], fmt.Sprint("held", n), "text", "a lamp"))
	}
	r.ok(other.Send(t.Context(), held))
	r.Eventually("the lag shows what is held back", func() bool {
		status := in.Status()
		return status.Lag == 500 && status.HeldBack == 500 && status.HeldFor > 200*time.Millisecond
	})
	r.ok(other.Commit(t.Context()))
	r.Eventually("nothing is held back", func() bool { status := in.Status(); return status.Lag+status.HeldBack == 0 && status.HeldFor == 0 })

	proxy.Cut(kafkatest.Both)
	r.Eventually("the silence shows", func() bool { return in.Status().Silence > time.Second })
	proxy.Heal()
	r.Eventually("the silence ends", func() bool { return in.Status().Silence < time.Second })
	r.finish(in)
}
