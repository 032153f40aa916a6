package securitytest

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/dynlp/dynlp/internal/kafka"
)

type acl = kmsg.CreateACLsRequestCreation

// documentedACLs reads the table under "Least ACLs" in the manual, so that the two cannot drift apart.
func documentedACLs(t *testing.T, names *strings.Replacer) (acls []acl) {
	_, section, _ := strings.Cut(read(t, "../../../docs/kafka.md"), "## Least ACLs")
	row := regexp.MustCompile("(?m)^\\| (Topic|Group|TransactionalId) \\| `(\\S+)`( \\(prefixed\\))? \\| ([A-Za-z, ]+) \\|")
	for _, cells := range row.FindAllStringSubmatch(section, -1) {
		for operation := range strings.SplitSeq(cells[4], ", ") {
			a := acl{ResourceName: names.Replace(cells[2]), Principal: "User:labeller", Host: "*", PermissionType: kmsg.ACLPermissionTypeAllow}
			a.ResourcePatternType = kmsg.ACLResourcePatternTypeLiteral
			if cells[3] != "" {
				a.ResourcePatternType = kmsg.ACLResourcePatternTypePrefixed
			}
			must(t, a.ResourceType.UnmarshalText([]byte(cells[1])))
			must(t, a.Operation.UnmarshalText([]byte(operation)))
			acls = append(acls, a)
		}
	}
	if len(acls) == 0 {
		t.Fatal("the manual lists no ACLs")
	}
	return acls
}

func (e *securedBroker) grant(t *testing.T, acls ...acl) {
	for _, result := range e.Request(&kmsg.CreateACLsRequest{Creations: acls}).(*kmsg.CreateACLsResponse).Results {
		must(t, kerr.ErrorForCode(result.ErrorCode))
	}
}

func (e *securedBroker) revoke(t *testing.T, a acl) {
	response := e.Request(&kmsg.DeleteACLsRequest{Filters: []kmsg.DeleteACLsRequestFilter{{
		ResourceType: a.ResourceType, ResourceName: &a.ResourceName, ResourcePatternType: a.ResourcePatternType,
		Operation: a.Operation, PermissionType: a.PermissionType,
	}}})
	must(t, kerr.ErrorForCode(response.(*kmsg.DeleteACLsResponse).Results[0].ErrorCode))
}

func (e *securedBroker) testLeastACLs(t *testing.T) {
	const compact = "cleanup.policy=compact"
	input, labels, output, dead := e.Topic("in", 2), e.Topic("labels", 1), e.Topic("out", 2, compact), e.Topic("dead", 1)
	for _, suffix := range []string{"-changelog", "-given"} {
		_, err := e.Client.Admin().CreateTopic(t.Context(), kafka.TopicSpec{Name: output + suffix, Partitions: 2, Config: map[string]string{"cleanup.policy": "compact"}})
		must(t, err)
	}
	for i := range 20 {
		e.Send(kafka.Message{Topic: input, Key: fmt.Append(nil, i), Value: fmt.Appendf(nil, `{"text": "review", "label": "class %d"}`, i%2)})
	}
	e.Send(kafka.Message{Topic: input, Key: []byte("broken"), Value: []byte(`{"text": `)})
	e.Send(kafka.Message{Topic: labels, Key: []byte("0"), Value: []byte(`{"label": "class 1"}`)})

	t.Setenv("DYNLP_SASL_PASSWORD", secret)
	flags := on("LOGIN", "--tls-ca", e.ca.CertFile, "--sasl-mechanism", "SCRAM-SHA-512", "--sasl-username", "labeller",
		"--input", input, "--labels", labels, "--output", output, "--dead-letter", dead, "--shards", "2", "--window", "50ms")
	check := func(passes bool, phrase string) {
		t.Helper()
		var printed string
		var ok bool
		for range 20 { // the broker applies a change of ACLs just after acknowledging it
			if printed, ok = dynlp(t, append([]string{"check"}, flags...)...); ok == passes && strings.Contains(printed, phrase) {
				return
			}
		}
		t.Fatalf("wanted %q, got:\n%s", phrase, printed)
	}

	acls := documentedACLs(t, strings.NewReplacer("INPUT", input, "LABELS", labels, "OUTPUT", output, "DEAD-LETTER", dead))
	e.grant(t, acls...)
	for _, a := range acls {
		e.revoke(t, a)
		operation := a.Operation.String()[:1] + strings.ToLower(a.Operation.String()[1:])
		kind := strings.ReplaceAll(strings.ToLower(a.ResourceType.String()), "_", " ")
		check(false, fmt.Sprintf(`allow this principal %s on %s "%s`, operation, kind, a.ResourceName))
		e.grant(t, a)
	}
	check(true, "can be used")

	// The second run has lost its state, so it also reads the changelog.
	for run := range 2 {
		state := t.TempDir()
		e.Send(kafka.Message{Topic: input, Key: fmt.Append(nil, "run", run), Value: []byte(`{"text": "review", "label": "class 0"}`)})
		e.runUntil(t, slices.Concat([]string{"run", "--state", state}, flags), func() bool {
			keys := map[string]bool{}
			for _, r := range e.Read(output) {
				keys[string(r.Key)] = true
			}
			return len(keys) == 21+run && len(e.Read(dead)) == 1
		}, func() {
			if run == 1 {
				e.wantNoLag(t, "dynlp-"+output, input)
			}
		})
		must(t, filepath.WalkDir(state, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() && strings.Contains(read(t, path), secret) {
				t.Errorf("the secret is in %s", path)
			}
			return err
		}))
	}
}

// runUntil runs the program until done holds, calls then, and stops it cleanly.
func (e *securedBroker) runUntil(t *testing.T, args []string, done func() bool, then func()) {
	var log strings.Builder
	cmd := exec.CommandContext(t.Context(), os.Getenv("DYNLP_BIN"), append(args, "--log-level", "debug")...)
	cmd.Stderr = &log
	must(t, cmd.Start())
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	e.Eventually("the labels are out", func() bool { return len(ended) > 0 || done() })
	if len(ended) == 0 {
		then()
	}
	_ = cmd.Process.Signal(syscall.SIGTERM)
	if err := <-ended; err != nil || !done() || strings.Contains(log.String(), secret) {
		t.Fatalf("%v:\n%s", err, &log)
	}
}

// wantNoLag asks kafka-consumer-groups, which must also be able to read the assignment.
func (e *securedBroker) wantNoLag(t *testing.T, group, topic string) {
	table := tool(t, script, "java", "org.apache.kafka.tools.consumer.group.ConsumerGroupCommand", "--bootstrap-server", e.Brokers[0], "--describe", "--group", group)
	owned := regexp.MustCompile(`(?m)^` + group + ` +` + topic + ` +\d+ +\d+ +\d+ +0 +\S+ +/127.0.0.1 +dynlp\s*$`)
	if len(owned.FindAllString(table, -1)) != 2 {
		t.Errorf("wanted two partitions with a member and no lag, got:\n%s", table)
	}
}
