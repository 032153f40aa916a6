package metrics

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/service/pipeline"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// job is a running pipeline behind a proxy, with its metrics on loopback.
type job struct {
	*pipeline.Pipeline
	input, address string
	proxy          *kafkatest.Proxy
}

func startJob(t *testing.T, cluster *kafkatest.Cluster, name string) job {
	j := job{input: cluster.Topic(name, 2), proxy: kafkatest.NewProxy(t, cluster.Brokers)}
	c := pipeline.DefaultConfig()
	c.Kafka.Brokers, c.Kafka.Dial, c.Engine.Device = cluster.Brokers, j.proxy.Routes.Dial, "cpu"
	c.Inputs, c.Output, c.CreateTopics, c.Files = []string{j.input}, j.input+"-labels", true, vfs.NewMem()
	j.Pipeline = must(pipeline.New(c))
	server := httptest.NewServer(New("test", j))
	t.Cleanup(server.Close)
	j.address = server.Listener.Addr().String()
	ctx, stop := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- j.Run(ctx) }()
	t.Cleanup(func() {
		if stop(); <-ended != nil {
			t.Errorf("%s ended badly", name)
		}
	})
	cluster.Eventually(name+" is ready", func() bool { return j.Status().Role == pipeline.Active })
	return j
}

// startPrometheus scrapes the jobs under the shipped rules, and returns its address.
func startPrometheus(t *testing.T, program string, jobs map[string]job) string {
	config := fmt.Sprintf("global: {scrape_interval: 5s}\nrule_files: [%q]\nscrape_configs:\n", must(filepath.Abs("../../../deploy/monitoring/alerts.yaml")))
	for name, j := range jobs {
		config += fmt.Sprintf("  - {job_name: %s, static_configs: [{targets: [%q]}]}\n", name, j.address)
	}
	dir, free := t.TempDir(), must(net.Listen("tcp", "127.0.0.1:0"))
	must(0, free.Close())
	must(0, os.WriteFile(filepath.Join(dir, "prometheus.yaml"), []byte(config), 0o600))
	cmd := exec.CommandContext(t.Context(), program, "--config.file=prometheus.yaml", "--storage.tsdb.path=data", "--log.level=warn", "--web.listen-address="+free.Addr().String())
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	must(0, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	return free.Addr().String()
}

// firing returns "alert job" for each alert that fires, and false while Prometheus does not answer.
func firing(address string) (string, bool) {
	response, err := http.Get("http://" + address + "/api/v1/alerts")
	if err != nil {
		return "", false
	}
	defer response.Body.Close()
	var answer struct {
		Data struct {
			Alerts []struct {
				Labels map[string]string
				State  string
			}
		}
	}
	err = json.NewDecoder(response.Body).Decode(&answer)
	var names []string
	for _, alert := range answer.Data.Alerts {
		if alert.State == "firing" {
			names = append(names, alert.Labels["alertname"]+" "+alert.Labels["job"])
		}
	}
	slices.Sort(names)
	return strings.Join(names, ", "), err == nil
}

func TestTheShippedAlertsFire(t *testing.T) {
	program := os.Getenv("DYNLP_TEST_PROMETHEUS")
	if program == "" {
		t.Skip("needs Prometheus: set DYNLP_TEST_PROMETHEUS to its program")
	}
	cluster, jobs := kafkatest.Start(t), map[string]job{}
	for _, name := range []string{"well", "cut", "held"} {
		jobs[name] = startJob(t, cluster, name)
	}
	prometheus := startPrometheus(t, program, jobs)
	await := func(want string) {
		began := time.Now()
		cluster.Eventually(fmt.Sprintf("just %q fire", want), func() bool {
			time.Sleep(500 * time.Millisecond)
			got, answered := firing(prometheus)
			return answered && got == want
		})
		t.Logf("after %s: %q", time.Since(began).Round(time.Second), want)
	}
	await("")

	producer := must(cluster.Client.NewProducer(t.Context(), kafka.ProducerConfig{TransactionalID: cluster.Name("other"), TransactionTimeout: 10 * time.Minute}))
	record := kafka.Message{Topic: jobs["held"].input, Key: []byte("r1"), Value: []byte("a lamp")}
	must(0, producer.Send(t.Context(), slices.Repeat([]kafka.Message{record}, 500)))
	jobs["cut"].proxy.Cut(kafkatest.Both)
	await("DynlpBrokersUnreachable cut, DynlpInputHeldBack held")
	if cut, held := jobs["cut"].Status(), jobs["held"].Status(); cut.Ready || held.Lag != 500 {
		t.Errorf("ready in the outage: %v; the lag behind the transaction: %d", cut.Ready, held.Lag)
	}

	must(0, producer.Commit(t.Context()))
	jobs["cut"].proxy.Heal()
	await("")
}
