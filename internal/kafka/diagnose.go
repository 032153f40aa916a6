package kafka

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"
	"time"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/dynlp/dynlp/internal/kafka/wire"
)

// A broker answers most wrong settings by hanging up, just as it does when it restarts.
// The functions here tell the two apart, so that only the second is retried.
// Their probes go to the same broker, and carry no credentials.

// explainHandshake turns a failure to open a connection into a final error where a setting is to blame.
func (d *dialer) explainHandshake(ctx context.Context, address string, err error) error {
	var (
		unreachable *unreachableError
		authority   x509.UnknownAuthorityError
		hostname    x509.HostnameError
		invalid     *tls.CertificateVerificationError
		notTLS      tls.RecordHeaderError
	)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.As(err, &unreachable):
		return err
	case errors.As(err, &authority):
		return fmt.Errorf("the certificate of broker %s is signed by an unknown CA, %q: give that CA's certificate with --tls-ca", address, authority.Cert.Issuer)
	case errors.As(err, &hostname):
		return fmt.Errorf("the certificate of broker %s is for another name (%w): use a name that it lists, or set --tls-server-name", address, hostname)
	case errors.As(err, &invalid):
		return fmt.Errorf("the certificate of broker %s is not valid (%w): renew it, or check this machine's clock", address, invalid.Err)
	case d.tls != nil && (rejectsCertificate(err) || !d.negotiated.Load() && wasReset(err) && rejectsCertificate(d.awaitAlert(ctx, address))):
		if d.tls.GetClientCertificate == nil {
			return fmt.Errorf("broker %s asks for a client certificate: give one with --tls-cert and --tls-key, or --tls-keystore", address)
		}
		return fmt.Errorf("broker %s refused the client certificate: it must be in date, and signed by a CA in the broker's trust store", address)
	case d.negotiated.Load():
		return err // these settings have worked
	case d.tls != nil && d.speaksPlain(ctx, address):
		return fmt.Errorf("broker %s does not use TLS on this port: drop the TLS settings, or use its TLS listener", address)
	case d.tls == nil && !errors.Is(err, os.ErrDeadlineExceeded) && d.speaksTLS(ctx, address):
		return fmt.Errorf("broker %s expects TLS on this port: add --tls, and --tls-ca if its CA is private", address)
	case errors.Is(err, errNotKafka) || errors.As(err, &notTLS):
		return fmt.Errorf("%s answers, but it is not a Kafka broker: check the port in --brokers", address)
	}
	return err
}

// rejectsCertificate reports a TLS alert about our certificate. crypto/tls does not export their type.
func rejectsCertificate(err error) bool {
	var op *net.OpError
	if !errors.As(err, &op) || op.Op != "remote error" {
		return false
	}
	return strings.Contains(op.Err.Error(), "certificate")
}

func wasReset(err error) bool {
	return errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}

// awaitAlert shakes hands and then only listens. In TLS 1.3 a broker refuses a certificate after
// the handshake, and a request that crosses its alert resets the connection before the alert is read.
func (d *dialer) awaitAlert(ctx context.Context, address string) error {
	socket, err := d.dial(ctx, address, d.tls)
	if err != nil {
		return err
	}
	defer socket.Close()
	_ = socket.SetDeadline(time.Now().Add(2 * time.Second))
	_, err = socket.Read(make([]byte, 1))
	return err
}

func (d *dialer) speaksPlain(ctx context.Context, address string) bool {
	cn, err := d.open(ctx, address, nil)
	if err == nil {
		cn.close()
	}
	return err == nil
}

// speaksTLS starts a handshake that trusts nobody: any certificate at all is the answer.
func (d *dialer) speaksTLS(ctx context.Context, address string) bool {
	cn, err := d.open(ctx, address, &tls.Config{RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS12})
	if err == nil {
		cn.close()
	}
	var presented *tls.CertificateVerificationError
	return errors.As(err, &presented)
}

// explainHangUp looks into a connection that was opened and then lost before the cluster had
// served any request, which is how a SASL listener treats a client that does not log in.
func (d *dialer) explainHangUp(ctx context.Context, address string, err error) error {
	if d.served.Load() || d.mechanism != nil || !retriable(err) || errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	cn, openErr := d.open(ctx, address, d.tls)
	if openErr != nil {
		return err
	}
	defer cn.close()
	offered, answer := offerMechanism(ctx, cn, "NONE")
	if !errors.Is(answer, kafkago.UnsupportedSASLMechanism) || offered == "" {
		return err
	}
	// Some brokers list mechanisms without requiring one, so only a refusal that repeats counts.
	for range 5 {
		again, openErr := d.open(ctx, address, d.tls)
		if openErr != nil {
			return err
		}
		_, refused := again.roundTrip(ctx, &wire.MetadataRequest{}, connectTimeout)
		again.close()
		if !retriable(refused) {
			return err
		}
	}
	return fmt.Errorf("broker %s expects a SASL login: set --sasl-mechanism to one of %s, with its credentials", address, offered)
}
