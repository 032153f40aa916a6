package securitytest

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// hostedLimits returns the settings that give the broker the request limit of Azure Event Hubs
// and the topic policy of MSK Express.
func hostedLimits(t *testing.T) []string {
	classes, jars := t.TempDir(), strings.TrimSpace(tool(t, script, "fetch"))
	tool(t, "javac", "-J-XX:TieredStopAtLevel=1", "-proc:none", "-cp", jars+"/*", "-d", classes, "testdata/ExpressPolicy.java")
	t.Setenv("KAFKA_CLASSPATH", classes)
	return []string{"socket.request.max.bytes=1046528", "create.topic.policy.class.name=ExpressPolicy"}
}

func (e *securedBroker) testHostedLimits(t *testing.T) {
	const records = 400
	input, output := e.Topic("hosted", 4), e.Name("express")
	run := func(want string, args ...string) {
		t.Helper()
		printed, ok := dynlp(t, slices.Concat(args, []string{"--brokers", e.Brokers[0], "--input", input})...)
		if t.Log(printed); !ok || !strings.Contains(printed, want) {
			t.Fatalf("%s: wanted %q", args[0], want)
		}
	}
	var rows strings.Builder
	for i := range records {
		fmt.Fprintf(&rows, `{"id": "%d", "label": "class %d", "text": "%s"}`+"\n", i, i%2, strings.Repeat(rand.Text()+" ", 300))
	}
	run("now kept to 1046528", "produce", file(t, "%s", &rows), "--compression", "none")

	const concession = "max.compaction.lag.ms=86400000 (604800000 in its place), segment.ms=86400000 (left to the cluster), segment.bytes"
	pipeline := []string{"--output", output, "--create-topics", "--compression", "none"}
	run(concession, append([]string{"check"}, pipeline...)...)
	run(concession, append([]string{"replay", "--state", t.TempDir()}, pipeline...)...)
	settings, err := e.Client.Admin().TopicConfig(t.Context(), output+"-changelog")
	if got := len(e.Read(output)); err != nil || got != records || settings["max.compaction.lag.ms"] != "604800000" || settings["cleanup.policy"] != "compact" {
		t.Errorf("%d labels, and the changelog has %v, %v", got, settings, err)
	}

	wantFailure(t, "cleanup.policy cannot be set", "--brokers", e.Brokers[0], "--input", input, "--output", e.Name("uncompacted"), "--create-topics")
}
