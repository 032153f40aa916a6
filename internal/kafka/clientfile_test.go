package kafka

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/dynlp/dynlp/internal/kafka/security"
)

func withFile(t *testing.T, config Config, content string) Config {
	t.Helper()
	config.Properties = filepath.Join(t.TempDir(), "client.properties")
	if err := os.WriteFile(config.Properties, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return config
}

func TestClientFileFillsWhatFlagsLeaveUnset(t *testing.T) {
	for _, c := range []struct {
		name, file  string
		flags, want Config
		ignored     string
	}{{
		name: "Java",
		file: `bootstrap.servers=a:1,b:2
			security.protocol=SASL_SSL
			sasl.mechanism=SCRAM-SHA-512
			sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required \
				username="alice" password="hunter2" debug=true;
			ssl.truststore.location=/trust.p12
			ssl.truststore.password=changeit
			ssl.truststore.type=PKCS12
			ssl.endpoint.identification.algorithm=
			request.timeout.ms=5000
			group.id=g
			acks=all
			hunter3`,
		want: Config{
			Brokers: []string{"a:1,b:2"}, RequestTimeout: 5 * time.Second,
			TLS:  security.TLS{Enabled: true, AnyHost: true, CA: "/trust.p12", CAPassword: "changeit"},
			SASL: security.SASL{Mechanism: "SCRAM-SHA-512", Username: "alice", Password: "hunter2"},
		},
		ignored: "ignored group.id (use --group), acks, line 13, JAAS option debug",
	}, {
		name: "librdkafka under flags",
		file: "metadata.broker.list=a:1\nsecurity.protocol=sasl_ssl\nsasl.mechanisms=PLAIN\nsasl.username=alice\nsasl.password=x\n" +
			"ssl.ca.location=probe\nssl.certificate.location=/c.pem\nssl.key.location=/k.pem\ncompression.codec=zstd",
		flags: Config{Brokers: []string{"flag:1"}, TLS: security.TLS{Keystore: "/flag.p12"}, SASL: security.SASL{PasswordFile: "/flag"}},
		want: Config{
			Brokers: []string{"flag:1"}, Compression: "zstd",
			TLS:  security.TLS{Enabled: true, Keystore: "/flag.p12"},
			SASL: security.SASL{Mechanism: "PLAIN", Username: "alice", PasswordFile: "/flag"},
		},
	}, {
		name: "Java OAuth",
		file: `security.protocol=SASL_PLAINTEXT
			sasl.mechanism=OAUTHBEARER
			sasl.oauthbearer.token.endpoint.url=https://id.example/token
			sasl.login.callback.handler.class=org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginCallbackHandler
			sasl.jaas.config=OAuthBearerLoginModule required clientId='c' clientSecret='s' scope='kafka' extension_logicalCluster='l';`,
		want: Config{SASL: security.SASL{Mechanism: "OAUTHBEARER", OAuth: security.OAuth{
			TokenURL: "https://id.example/token", ClientID: "c", ClientSecret: "s", Scope: "kafka", Extensions: map[string]string{"logicalCluster": "l"},
		}}},
	}, {
		name: "Java Kerberos and JKS",
		file: `security.protocol=SASL_SSL
			sasl.kerberos.service.name=brokers
			sasl.jaas.config=com.sun.security.auth.module.Krb5LoginModule required useKeyTab=true storeKey=true keyTab="/a.keytab" principal="a@R";
			ssl.keystore.location=/a.jks
			ssl.keystore.password=store
			ssl.key.password=key
			max.request.size=1000000`,
		want: Config{
			MaxRequestBytes: 1000000,
			TLS:             security.TLS{Enabled: true, Keystore: "/a.jks", KeystorePassword: "store", KeyPassword: "key"},
			SASL:            security.SASL{Mechanism: "GSSAPI", Kerberos: security.Kerberos{Keytab: "/a.keytab", Principal: "a@R", Service: "brokers"}},
		},
	}, {
		name: "Java Kerberos from a cache",
		file: `security.protocol=SASL_PLAINTEXT
			sasl.jaas.config=Krb5LoginModule required useTicketCache=true renewTGT=true ticketCache="/cache" serviceName=kafka useKeyTab=true keyTab="/absent";`,
		want: Config{SASL: security.SASL{Mechanism: "GSSAPI", Kerberos: security.Kerberos{Cache: "/cache", Service: "kafka"}}},
	}, {
		name:    "librdkafka Kerberos",
		file:    "security.protocol=sasl_plaintext\nsasl.kerberos.keytab=/a.keytab\nsasl.kerberos.principal=a\nsasl.kerberos.kinit.cmd=kinit -R",
		want:    Config{SASL: security.SASL{Mechanism: "GSSAPI", Kerberos: security.Kerberos{Keytab: "/a.keytab", Principal: "a"}}},
		ignored: "ignored sasl.kerberos.kinit.cmd",
	}, {
		name: "MSK IAM",
		file: `security.protocol=SASL_SSL
			sasl.mechanism=AWS_MSK_IAM
			sasl.jaas.config=software.amazon.msk.auth.iam.IAMLoginModule required awsProfileName="p" awsRoleArn="arn" awsRoleSessionName="s";
			sasl.client.callback.handler.class=software.amazon.msk.auth.iam.IAMClientCallbackHandler`,
		want: Config{TLS: security.TLS{Enabled: true}, SASL: security.SASL{Mechanism: "AWS_MSK_IAM", AWS: security.AWS{Profile: "p", RoleARN: "arn", RoleSession: "s"}}},
	}, {
		name: "MSK IAM as OAUTHBEARER",
		file: "security.protocol=SASL_SSL\nsasl.mechanism=OAUTHBEARER\nsasl.login.callback.handler.class=software.amazon.msk.auth.iam.IAMOAuthBearerLoginCallbackHandler",
		want: Config{TLS: security.TLS{Enabled: true}, SASL: security.SASL{Mechanism: "AWS_MSK_IAM"}},
	}, {
		name:    "security settings without their protocol",
		file:    "ssl.ca.location=/ca.pem\nsasl.username=alice",
		ignored: "ignored ssl.ca.location, sasl.username",
	}} {
		var notice string
		config := withFile(t, c.flags, c.file)
		config.Notice = func(text string) { notice = strings.TrimPrefix(text, config.Properties+": ") }
		got, err := config.withProperties()
		got.Notice, got.Properties = nil, ""
		if err != nil || !reflect.DeepEqual(got, c.want) || notice != c.ignored {
			t.Errorf("%s: got %+v, notice %q, error %v", c.name, got, notice, err)
		}
	}
}

func TestUnusableSettingsNameTheWayRoundAndNoSecret(t *testing.T) {
	jceks := filepath.Join(t.TempDir(), "trust.jceks")
	if err := os.WriteFile(jceks, []byte("\xce\xce\xce\xce\x00\x00\x00\x02"), 0o600); err != nil {
		t.Fatal(err)
	}
	const sasl, ssl = "security.protocol=SASL_PLAINTEXT\n", "security.protocol=SSL\n"
	for file, want := range map[string]string{
		sasl + "sasl.jaas.config=M required useTicketCache=true ticketCache=\"KCM:1\";": "kinit -c FILE",
		"max.request.size=100":              "at least",
		sasl + "sasl.mechanism=OAUTHBEARER": "needs --oauth-token-url",
		sasl + "sasl.mechanism=PLAIN\nsasl.jaas.config=M required password=\"hunter2;":     "not of the form",
		sasl + "sasl.mechanism=SCRAM-SHA-256\nsasl.username=a\nsasl.password=hunter2\a":    "SCRAM does not allow",
		sasl + "sasl.mechanism=SCRAM-SHA-256\nsasl.jaas.config=M required tokenauth=true;": "delegation tokens",
		ssl + "ssl.truststore.location=" + filepath.ToSlash(jceks):                         "keytool -importkeystore",
		ssl + "ssl.certificate.pem=-----BEGIN CERTIFICATE-----\nssl.key.pem=hunter2":       "the file given as --tls-key",
		ssl + "ssl.certificate.location=c.pem":                                             "go together",
		"security.protocol=TLS":                                                            "must be PLAINTEXT",
		"compression.type=brotli":                                                          "choose none",
		"bootstrap.servers=kafka://alice:hunter2@a:1":                                      "cannot hold credentials",
		"bootstrap.servers=a:99999":                                                        "not a host:port",
	} {
		if _, err := NewClient(withFile(t, Config{}, file)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q gave %v, want %q", file, err, want)
		}
	}
}

func TestBrokerAddresses(t *testing.T) {
	got, err := brokerAddresses([]string{"SASL_SSL://a:9093, b", "[::1]"})
	if want := []string{"a:9093", "b:9092", "[::1]:9092"}; err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestPrintedSettingsHideSecrets(t *testing.T) {
	const secret = "hunter2"
	settings := []any{
		security.TLS{CAPassword: secret, Key: secret, KeyPassword: secret, KeystorePassword: secret},
		security.SASL{Password: secret, OAuth: security.OAuth{ClientSecret: secret}},
	}
	encoded, err := json.Marshal(settings)
	if text := fmt.Sprintf("%v %+v %#v %s", settings, settings, settings, encoded); err != nil || strings.Contains(text, secret) {
		t.Errorf("got %s, %v", text, err)
	}
}
