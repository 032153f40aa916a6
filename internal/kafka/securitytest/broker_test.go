package securitytest

import (
	"crypto/pbkdf2"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"hash"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
)

const (
	script = "../../../scripts/kafka.sh"
	// secret is every password here. No output and no state may hold it.
	secret = "s3cr3t-Tr0ub4dor"
)

// securedBroker is one broker with a listener for each kind of security.
type securedBroker struct {
	*kafkatest.Cluster // as a super user, in plain text
	ca                 *kafkatest.Identity
	issuer             *issuer
	kdc                *kdc
}

func TestSecuredBroker(t *testing.T) {
	if os.Getenv("DYNLP_TEST_SECURITY") == "" {
		t.Skip("starts Apache Kafka: set DYNLP_TEST_SECURITY")
	}
	e := startBroker(t)
	t.Run("ways in", e.testWaysIn)
	t.Run("mistakes", e.testMistakes)
	t.Run("sessions outlive their limit", e.testSessions)
	t.Run("least ACLs", e.testLeastACLs)
	t.Run("limits of hosted services", e.testHostedLimits)
	t.Run("files of the Java client", e.testJavaClientFiles)
	t.Run("Kerberos mistakes", e.testKerberosMistakes)
	t.Run("streams outlive their tickets", e.testTicketRenewal)
}

func listener(name string) string { return os.Getenv("DYNLP_TEST_LISTENER_" + name) }

func startBroker(t *testing.T) *securedBroker {
	e := &securedBroker{ca: kafkatest.NewAuthority(t, "Test CA"), issuer: newIssuer(t), kdc: startKDC(t)}
	identity := e.ca.Issue(t, "broker")
	const module = "org.apache.kafka.common.security."
	settings := []string{
		"ssl.keystore.type=PEM",
		"ssl.keystore.location=" + file(t, "%s%s", read(t, identity.KeyFile), read(t, identity.CertFile)),
		"ssl.truststore.type=PEM",
		"ssl.truststore.location=" + e.ca.CertFile,
		"listener.name.mutual.ssl.client.auth=required",
		"authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer",
		"super.users=User:ANONYMOUS;User:admin;User:CN=admin;User:brief",
		"connection.failed.authentication.delay.ms=0",
		"sasl.oauthbearer.jwks.endpoint.url=" + e.issuer.keys,
		"sasl.oauthbearer.expected.audience=kafka",
		"sasl.oauthbearer.expected.issuer=dynlp-test",
		"listener.name.login.sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
		"listener.name.brief.sasl.enabled.mechanisms=SCRAM-SHA-256,OAUTHBEARER",
		"listener.name.brief.scram-sha-256.connections.max.reauth.ms=2000",
		"listener.name.brief.oauthbearer.connections.max.reauth.ms=60000",
		"sasl.kerberos.service.name=kafka",
		"listener.name.kerberos.sasl.enabled.mechanisms=GSSAPI",
		"listener.name.kerberos.gssapi.sasl.jaas.config=" + keytabLogin(e.kdc.keytab("kafka"), "kafka/localhost", "isInitiator=false"),
	}
	for _, prefix := range []string{"listener.name.login.", "listener.name.brief."} {
		settings = append(settings,
			prefix+"plain.sasl.jaas.config="+module+`plain.PlainLoginModule required user_admin="`+secret+`";`,
			prefix+"scram-sha-256.sasl.jaas.config="+module+"scram.ScramLoginModule required;",
			prefix+"scram-sha-512.sasl.jaas.config="+module+"scram.ScramLoginModule required;",
			prefix+"oauthbearer.sasl.jaas.config="+module+"oauthbearer.OAuthBearerLoginModule required;",
			prefix+"oauthbearer.sasl.server.callback.handler.class="+module+"oauthbearer.OAuthBearerValidatorCallbackHandler",
		)
	}
	settings = append(settings, hostedLimits(t)...)
	_, unreachable, _ := net.SplitHostPort(closedPort(t))
	t.Setenv("KAFKA_LISTENERS", "TLS:SSL MUTUAL:SSL LOGIN:SASL_SSL BRIEF:SASL_PLAINTEXT KERBEROS:SASL_SSL UNREACHABLE:PLAINTEXT:"+unreachable)
	t.Setenv("KAFKA_OPTS", "-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls="+e.issuer.keys+" -Djava.security.krb5.conf="+e.kdc.conf)
	for line := range strings.Lines(tool(t, script, append([]string{"start"}, settings...)...)) {
		name, value, _ := strings.Cut(strings.TrimPrefix(strings.TrimSpace(line), "export "), "=")
		t.Setenv(name, value)
	}
	t.Cleanup(func() { tool(t, script, "stop") })
	e.Cluster = kafkatest.Start(t)
	e.addUser(t, "admin", 1, sha256.New)
	e.addUser(t, "admin", 2, sha512.New)
	e.addUser(t, "labeller", 2, sha512.New)
	return e
}

func (e *securedBroker) addUser(t *testing.T, name string, mechanism int8, digest func() hash.Hash) {
	const iterations = 4096
	salt := []byte("salt of " + name)
	salted, err := pbkdf2.Key(digest, secret, salt, iterations, digest().Size())
	must(t, err)
	response := e.Request(&kmsg.AlterUserSCRAMCredentialsRequest{Upsertions: []kmsg.AlterUserSCRAMCredentialsRequestUpsertion{
		{Name: name, Mechanism: mechanism, Iterations: iterations, Salt: salt, SaltedPassword: salted},
	}})
	must(t, kerr.ErrorForCode(response.(*kmsg.AlterUserSCRAMCredentialsResponse).Results[0].ErrorCode))
}

// dynlp runs the program, and returns all that it printed.
func dynlp(t *testing.T, args ...string) (output string, ok bool) {
	t.Helper()
	printed, err := exec.CommandContext(t.Context(), os.Getenv("DYNLP_BIN"), args...).CombinedOutput()
	if _, ran := err.(*exec.ExitError); err != nil && !ran { //nolint:errorlint // exec returns it unwrapped
		t.Fatalf("DYNLP_BIN: %v", err)
	}
	if strings.Contains(string(printed), secret) {
		t.Errorf("the secret is in the output:\n%s", printed)
	}
	return string(printed), err == nil
}

func tool(t *testing.T, name string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command(name, args...) //nolint:noctx // also runs in clean-ups
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", name, err, stdout, &stderr)
	}
	return string(stdout)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func file(t *testing.T, format string, args ...any) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, fmt.Appendf(nil, format, args...), 0o600))
	return path
}

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

func closedPort(t *testing.T) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, l.Close())
	return l.Addr().String()
}
