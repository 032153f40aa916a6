package securitytest

import (
	"context"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/security"
)

// keyStore has keytool write a JKS store whose key has a password of its own.
func (e *securedBroker) keyStore(t *testing.T) string {
	admin, bundle, store := e.ca.Issue(t, "admin"), filepath.Join(t.TempDir(), "admin.p12"), filepath.Join(t.TempDir(), "admin.jks")
	tool(t, "openssl", "pkcs12", "-export", "-name", "admin", "-in", admin.CertFile, "-inkey", admin.KeyFile, "-certfile", e.ca.CertFile, "-out", bundle, "-passout", "pass:"+secret)
	tool(t, "keytool", "-J-XX:TieredStopAtLevel=1", "-importkeystore", "-srckeystore", bundle, "-srcstorepass", secret, "-srcalias", "admin",
		"-destkeystore", store, "-deststoretype", "JKS", "-deststorepass", secret, "-destkeypass", secret+"-key")
	return store
}

// testJavaClientFiles gives the same files to Kafka's console consumer and to dynlp.
func (e *securedBroker) testJavaClientFiles(t *testing.T) {
	trust, keys := "ssl.truststore.location="+e.trustStore(t, "JKS")+"\n", e.keyStore(t)
	kerberos := "bootstrap.servers=" + listener("KERBEROS") + "\nsecurity.protocol=SASL_SSL\nsasl.kerberos.service.name=kafka\n" + trust
	mutual := func(storePassword, keyPassword string) string {
		return file(t, "bootstrap.servers=%s\nsecurity.protocol=SSL\n%sssl.truststore.password=%s\nssl.keystore.location=%s\nssl.keystore.password=%s\nssl.key.password=%s",
			listener("MUTUAL"), trust, secret, keys, storePassword, keyPassword)
	}
	for name, c := range map[string]struct{ listener, path string }{
		"keytab": {"KERBEROS", file(t, "%ssasl.mechanism=GSSAPI\nsasl.jaas.config=%s", kerberos, keytabLogin(e.kdc.keytab("admin"), "admin", ""))},
		"cache": {"KERBEROS", file(t, "%ssasl.jaas.config=com.sun.security.auth.module.Krb5LoginModule required useTicketCache=true ticketCache=%q;",
			kerberos, e.kdc.kinit(t, "admin"))},
		"jks": {"MUTUAL", mutual(secret, secret+"-key")},
	} {
		input, output := e.Topic(name, 1), e.Topic(name+"-out", 1, "cleanup.policy=compact")
		e.Send(kafka.Message{Topic: input, Key: []byte("r1"), Value: []byte(`{"text": "review", "label": "` + name + `"}`)})
		if printed, ok := dynlp(t, "replay", "--kafka-properties", c.path, "--input", input, "--output", output, "--create-topics", "--state", t.TempDir()); !ok || strings.Contains(printed, "ignored") {
			t.Errorf("%s:\n%s", name, printed)
			continue
		}
		labels := tool(t, script, "java", "org.apache.kafka.tools.consumer.ConsoleConsumer", "--bootstrap-server", listener(c.listener), "--consumer.config", c.path,
			"--topic", output, "--partition", "0", "--offset", "earliest", "--max-messages", "1", "--timeout-ms", "120000")
		if !strings.Contains(labels, `"label":"`+name+`"`) {
			t.Errorf("%s: the console consumer read %q", name, labels)
		}
	}
	librdkafka := file(t, "bootstrap.servers=%s\nsecurity.protocol=sasl_ssl\nssl.ca.location=%s\nsasl.kerberos.keytab=%s\nsasl.kerberos.principal=admin",
		listener("KERBEROS"), e.ca.CertFile, e.kdc.keytab("admin"))
	if printed, ok := dynlp(t, "check", "--kafka-properties", librdkafka); !ok || !strings.Contains(printed, "logged in by GSSAPI") {
		t.Errorf("librdkafka's keys:\n%s", printed)
	}
	wantFailure(t, "password of the key store", "--kafka-properties", mutual(secret+"x", secret+"-key"))
	wantFailure(t, "password of the client key", "--kafka-properties", mutual(secret, secret+"x"))
}

func wantFailure(t *testing.T, want string, flags ...string) {
	t.Helper()
	printed, ok := dynlp(t, append([]string{"check"}, flags...)...)
	if t.Log(printed); ok || !strings.Contains(printed, want) {
		t.Errorf("wanted %q", want)
	}
}

func (e *securedBroker) testKerberosMistakes(t *testing.T) {
	fails := func(want string, flags ...string) {
		t.Helper()
		wantFailure(t, want, on("KERBEROS", append(flags, "--tls-ca", e.ca.CertFile)...)...)
	}
	expired, admin := e.kdc.kinit(t, "admin", "-l", "2s"), e.kdc.keytab("admin")
	expiry := time.After(2 * time.Second)
	fails("has no key for admin@", "--kerberos-keytab", e.kdc.keytab("plain"), "--kerberos-principal", "admin")
	fails("does not know the service typo/localhost@", "--kerberos-keytab", admin, "--kerberos-service", "typo")
	fails("refused the GSSAPI credentials", "--kerberos-keytab", admin, "--kerberos-service", "other")
	fails("run kinit", "--sasl-mechanism", "GSSAPI")

	// A KDC finds out about these if it asks for preauthentication, and otherwise the client does.
	address := closedPort(t)
	ahead := e.kdc.configure(t, address)
	e.kdc.serve(t, ahead, address, "-T", "3600")
	for _, name := range []string{"admin", "plain"} {
		fails("clock skew", "--kerberos-keytab", e.kdc.keytab(name), "--kerberos-config", ahead)
		e.kdc.admin(t, "cpw -randkey "+name)
		fails("does not hold the KDC's present key", "--kerberos-keytab", e.kdc.keytab(name))
	}
	e.kdc.admin(t, "delprinc -force plain")
	fails("does not know the principal plain@", "--kerberos-keytab", e.kdc.keytab("plain"))
	<-expiry
	fails("expired at", "--kerberos-cache", expired)
}

// testTicketRenewal writes a stream until its first ticket has expired, and only then cuts its
// connections. No login in between gives the client an occasion to renew the ticket.
func (e *securedBroker) testTicketRenewal(t *testing.T) {
	for _, source := range []string{"keytab", "cache"} {
		topic := e.Topic("long-"+source, 1)
		t.Run(source, func(t *testing.T) {
			t.Parallel()
			login := security.Kerberos{Keytab: e.kdc.keytab("brief")}
			if source == "cache" {
				login = security.Kerberos{Cache: e.kdc.kinit(t, "brief", "-r", "1h")}
			}
			var sockets []net.Conn
			client, err := kafka.NewClient(kafka.Config{
				Brokers: []string{listener("KERBEROS")}, TLS: security.TLS{CA: e.ca.CertFile}, SASL: security.SASL{Kerberos: login}, RetryTimeout: time.Minute,
				Dial: func(ctx context.Context, network, address string) (net.Conn, error) {
					socket, err := new(net.Dialer).DialContext(ctx, network, address)
					if err == nil {
						sockets = append(sockets, socket)
					}
					return socket, err
				},
			})
			must(t, err)
			defer client.Close()
			producer, err := client.NewProducer(t.Context(), kafka.ProducerConfig{})
			must(t, err)
			sent := 0
			send := func() {
				must(t, producer.Send(t.Context(), []kafka.Message{{Topic: topic}}))
				sent++
			}
			for end := time.Now().Add(ticketLife + time.Second); time.Now().Before(end); time.Sleep(100 * time.Millisecond) {
				send()
			}
			cut := len(sockets)
			for _, socket := range sockets {
				_ = socket.Close()
			}
			send()
			if got := len(e.Read(topic)); got != sent || len(sockets) == cut {
				t.Errorf("%d of %d records came in, with %d new connections", got, sent, len(sockets)-cut)
			}
		})
	}
}
