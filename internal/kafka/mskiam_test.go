package kafka_test

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/dynlp/dynlp/internal/kafka"
	"github.com/dynlp/dynlp/internal/kafka/kafkatest"
	"github.com/dynlp/dynlp/internal/kafka/security"
)

// The keys here are made up. A key's secret is its id after awsSecret.
const (
	awsSecret = "made-up/secret+"
	awsToken  = "made-up/token+="
	mskHost   = "b-1.shop.abc123.c2.kafka.eu-west-1.amazonaws.com"
)

// msk is an embedded cluster that checks IAM logins.
type msk struct {
	*kafkatest.Cluster
	lastKey atomic.Value // the id of the last key that was let in
	notice  func(string)
	refusal atomic.Value // the next login's, whatever its signature
}

func startMSK(t *testing.T) *msk {
	// The SDK must find nothing of this machine's, and ask no metadata service.
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	t.Setenv("AWS_ENDPOINT_URL", "http://"+closedPort(t))
	t.Setenv("AWS_CONFIG_FILE", filepath.Join(t.TempDir(), "config"))
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", filepath.Join(t.TempDir(), "credentials"))

	m := &msk{Cluster: kafkatest.Embedded(t)}
	m.Fake.ControlKey(int16(kmsg.SASLHandshake), func(q kmsg.Request) (kmsg.Response, error, bool) {
		m.Fake.KeepControl()
		response := q.ResponseKind().(*kmsg.SASLHandshakeResponse)
		if q.(*kmsg.SASLHandshakeRequest).Mechanism != "AWS_MSK_IAM" {
			response.ErrorCode = kerr.UnsupportedSaslMechanism.Code
		}
		return response, nil, true
	})
	m.Fake.ControlKey(int16(kmsg.SASLAuthenticate), func(q kmsg.Request) (kmsg.Response, error, bool) {
		m.Fake.KeepControl()
		response := q.ResponseKind().(*kmsg.SASLAuthenticateResponse)
		response.SessionLifetimeMillis = 1 // so that each request logs in again
		key, signed := checkSignature(q.(*kmsg.SASLAuthenticateRequest).SASLAuthBytes)
		refusal, _ := m.refusal.Swap("").(string)
		if !signed {
			refusal = "The signature does not match. The canonical request has " + awsToken
		}
		if refusal != "" {
			response.ErrorCode, response.ErrorMessage = kerr.SaslAuthenticationFailed.Code, &refusal
		} else {
			m.lastKey.Store(key)
		}
		return response, nil, true
	})
	return m
}

// checkSignature works SigV4 out from the description in AWS's aws-msk-iam-auth, without the SDK.
func checkSignature(message []byte) (keyID string, ok bool) {
	var p map[string]string
	if json.Unmarshal(message, &p) != nil || p["version"] != "2020_10_22" || p["action"] != "kafka-cluster:Connect" || p["host"] != mskHost && p["host"] != "127.0.0.1" {
		return "", false
	}
	keyID, scope, _ := strings.Cut(p["x-amz-credential"], "/")
	signedAt, err := time.Parse("20060102T150405Z", p["x-amz-date"])
	if err != nil || time.Since(signedAt).Abs() > 15*time.Minute || scope != signedAt.Format("20060102")+"/eu-west-1/kafka-cluster/aws4_request" ||
		strings.HasPrefix(keyID, "ASIA") && p["x-amz-security-token"] != awsToken {
		return "", false
	}
	query := url.Values{}
	for _, name := range []string{"Action", "X-Amz-Algorithm", "X-Amz-Credential", "X-Amz-Date", "X-Amz-Expires", "X-Amz-Security-Token", "X-Amz-SignedHeaders"} {
		if value := p[strings.ToLower(name)]; value != "" {
			query.Set(name, value)
		}
	}
	canonical := fmt.Appendf(nil, "GET\n/\n%s\nhost:%s\n\nhost\n%x", query.Encode(), p["host"], sha256.Sum256(nil))
	sum := []byte("AWS4" + awsSecret + keyID)
	for _, part := range append(strings.Split(scope, "/"), fmt.Sprintf("AWS4-HMAC-SHA256\n%s\n%s\n%x", p["x-amz-date"], scope, sha256.Sum256(canonical))) {
		mac := hmac.New(sha256.New, sum)
		mac.Write([]byte(part))
		sum = mac.Sum(nil)
	}
	return keyID, hex.EncodeToString(sum) == p["x-amz-signature"]
}

// client knows its first broker by an MSK name, and dials loopback for it.
func (m *msk) client(settings security.AWS) *kafka.Client {
	config := m.Config()
	config.Notice = m.notice
	config.Brokers, config.SASL = []string{mskHost}, security.SASL{Mechanism: "AWS_MSK_IAM", AWS: settings}
	config.Dial = func(ctx context.Context, network, address string) (net.Conn, error) {
		if strings.HasPrefix(address, mskHost) {
			address = m.Brokers[0]
		}
		return new(net.Dialer).DialContext(ctx, network, address)
	}
	return m.NewClient(config)
}

func useKeys(t *testing.T, id, secret string) {
	t.Setenv("AWS_ACCESS_KEY_ID", id)
	t.Setenv("AWS_SECRET_ACCESS_KEY", secret)
}

func TestMSKIAMTakesKeysFromTheChain(t *testing.T) {
	m := startMSK(t)
	topic := m.Topic("out", 1)
	must(t, os.WriteFile(os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), []byte("[shop]\naws_access_key_id=AKIAFILE\naws_secret_access_key="+awsSecret+"AKIAFILE\n"), 0o600))
	useKeys(t, "ASIAVARIABLE", awsSecret+"ASIAVARIABLE")
	t.Setenv("AWS_SESSION_TOKEN", awsToken)
	for profile, want := range map[string]string{"": "ASIAVARIABLE", "shop": "AKIAFILE"} {
		m.refusal.Store("[id]: Too many connects") // which is waited out
		must(t, newProducer(t, m.client(security.AWS{Profile: profile}), "").Send(t.Context(), messages(topic, "in")))
		if got := m.lastKey.Load(); got != want {
			t.Errorf("profile %q logged in with %s", profile, got)
		}
	}
	wantValues(t, m.Read(topic), "in in")
}

func TestMSKIAMRenewsARolesKeys(t *testing.T) {
	m := startMSK(t)
	var calls atomic.Int32
	sts := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, q *http.Request) {
		call, life := calls.Add(1), time.Hour
		if call == 1 {
			life = time.Minute // due for renewal
		}
		if q.FormValue("RoleArn") != "arn:aws:iam::000000000000:role/made-up" {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		fmt.Fprintf(w, `<AssumeRoleResponse><AssumeRoleResult><Credentials><AccessKeyId>ASIA%d</AccessKeyId><SecretAccessKey>%sASIA%[1]d</SecretAccessKey>
			<SessionToken>%[3]s</SessionToken><Expiration>%s</Expiration></Credentials></AssumeRoleResult></AssumeRoleResponse>`,
			call, awsSecret, awsToken, time.Now().Add(life).UTC().Format(time.RFC3339))
	}))
	defer sts.Close()
	t.Setenv("AWS_ENDPOINT_URL", sts.URL)
	useKeys(t, "AKIABASE", awsSecret+"AKIABASE")
	topic := m.Topic("out", 1)
	p := newProducer(t, m.client(security.AWS{RoleARN: "arn:aws:iam::000000000000:role/made-up"}), "")
	for range 5 {
		time.Sleep(2 * time.Millisecond)
		must(t, p.Send(t.Context(), messages(topic, "in")))
	}
	if key := m.lastKey.Load(); key != "ASIA2" || calls.Load() != 2 {
		t.Errorf("logged in with %s after %d calls, want one renewal", key, calls.Load())
	}
}

func TestMSKIAMWaitsOutAFailedRenewal(t *testing.T) {
	m := startMSK(t)
	printed := filepath.Join(t.TempDir(), "keys")
	must(t, os.WriteFile(os.Getenv("AWS_CONFIG_FILE"), []byte("[default]\ncredential_process=cat "+printed+"\n"), 0o600))
	issue := func(id string) error {
		const keys = `{"Version": 1, "AccessKeyId": %q, "SecretAccessKey": %q, "Expiration": %q}`
		return os.WriteFile(printed, fmt.Appendf(nil, keys, id, awsSecret+id, time.Now().Add(time.Minute).Format(time.RFC3339)), 0o600)
	}
	m.notice = func(text string) {
		if strings.Contains(text, "cannot be renewed") {
			_ = issue("AKIASECOND") // or the send fails
		}
	}
	must(t, issue("AKIAFIRST"))
	topic, p := m.Topic("out", 1), newProducer(t, m.client(security.AWS{}), "")
	must(t, os.WriteFile(printed, nil, 0o600))
	time.Sleep(2 * time.Millisecond) // the session ends
	must(t, p.Send(t.Context(), messages(topic, "in")))
	if key := m.lastKey.Load(); key != "AKIASECOND" {
		t.Errorf("logged in with %s", key)
	}
}

func TestMSKIAMMistakesAreNamed(t *testing.T) {
	m := startMSK(t)
	fails := func(client *kafka.Client, want string) {
		t.Helper()
		_, err := client.Admin().IsTryOut(t.Context())
		if wantError(t, err, want); strings.Contains(err.Error(), "made-up") {
			t.Errorf("a secret is in %q", err)
		}
	}
	fails(m.client(security.AWS{}), "there are no AWS credentials")
	fails(m.client(security.AWS{Profile: "absent"}), "absent")
	must(t, os.WriteFile(os.Getenv("AWS_CONFIG_FILE"), []byte("[profile broken]\ncredential_process=echo "+awsSecret+"\n"), 0o600))
	fails(m.client(security.AWS{Profile: "broken"}), "credential_process")

	useKeys(t, "AKIAKEY", awsSecret+"another")
	fails(m.client(security.AWS{}), "check the AWS keys")
	useKeys(t, "AKIAKEY", awsSecret+"AKIAKEY")
	fails(m.client(security.AWS{Region: "us-east-1"}), "--aws-region")
	fails(m.NewClient(kafka.Config{Brokers: m.Brokers, SASL: security.SASL{Mechanism: "AWS_MSK_IAM"}}), "does not show its AWS region")
	m.refusal.Store("[id]: Access denied")
	fails(m.client(security.AWS{}), "access is denied")
	m.refusal.Store("[id]: Signature expired: 20260101T000000Z is now earlier than 20260102T000000Z")
	fails(m.client(security.AWS{}), "clock skew")
}
