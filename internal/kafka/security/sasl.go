package security

import (
	"errors"
	"fmt"
	"strings"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"
)

// SASL holds the settings for logging in.
type SASL struct {
	Mechanism    string // one of Mechanisms; empty for no login
	Username     string
	Password     Secret
	PasswordFile string
	OAuth        OAuth
	Kerberos     Kerberos
	AWS          AWS
}

// Mechanisms lists the mechanisms, for help and errors.
const Mechanisms = "PLAIN, SCRAM-SHA-256, SCRAM-SHA-512, OAUTHBEARER, GSSAPI or AWS_MSK_IAM"

// ErrUnavailable marks a failure to log in that may pass, such as that of a token endpoint or a KDC.
var ErrUnavailable = errors.New("the login is unavailable for now")

type unavailableError string

func unavailable(format string, args ...any) error {
	return unavailableError(fmt.Sprintf(format, args...))
}

func (e unavailableError) Error() string      { return string(e) }
func (unavailableError) Is(target error) bool { return target == ErrUnavailable }

// Name is the mechanism in Kafka's spelling, or "" for no login.
func (s SASL) Name() string {
	switch {
	case s.Mechanism == "" && s.OAuth.TokenURL != "":
		return oauthBearer
	case s.Mechanism == "" && s.Kerberos.Keytab+s.Kerberos.Cache != "", strings.EqualFold(s.Mechanism, "KERBEROS"):
		return gssapiName
	}
	return strings.ToUpper(s.Mechanism)
}

// Load returns the mechanism, or nil for no login. Its Start needs the broker's host in the
// context's sasl.Metadata. If it is an io.Closer, it must be closed.
func (s SASL) Load(notice func(string)) (sasl.Mechanism, error) {
	name := s.Name()
	switch name {
	case "":
		if s.Username != "" || s.Password != "" || s.PasswordFile != "" || s.OAuth.ClientID != "" || s.Kerberos != (Kerberos{}) || s.AWS != (AWS{}) {
			return nil, errors.New("credentials are given without --sasl-mechanism: choose " + Mechanisms)
		}
		return nil, nil //nolint:nilnil // no login
	case oauthBearer:
		return s.OAuth.load()
	case gssapiName:
		return s.Kerberos.load(notice)
	case mskIAMName:
		return &mskIAM{settings: s.AWS}, nil
	case "PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512":
	default:
		return nil, fmt.Errorf("SASL mechanism %q is unknown: choose %s", s.Mechanism, Mechanisms)
	}

	password, err := reveal("--sasl-password", s.Password, s.PasswordFile)
	if err != nil {
		return nil, err
	}
	if s.Username == "" || password == "" {
		return nil, fmt.Errorf("SASL %s needs --sasl-username, and a password in --sasl-password-file or DYNLP_SASL_PASSWORD", name)
	}
	if name == "PLAIN" {
		return plain.Mechanism{Username: s.Username, Password: password}, nil
	}
	hash := scram.SHA256
	if name == "SCRAM-SHA-512" {
		hash = scram.SHA512
	}
	mechanism, err := scram.Mechanism(hash, s.Username, password)
	if err != nil { // its text quotes the password
		return nil, errors.New("the SASL user name or password holds a character that SCRAM does not allow, such as a line break")
	}
	return mechanism, nil
}

// Refusal explains why a broker turned the login down. detail is the broker's own message.
func (s SASL) Refusal(address string, cause error, detail string) error {
	advice := fmt.Sprintf("check the password of user %q, and that the user exists for this mechanism", s.Username)
	switch s.Name() {
	case oauthBearer:
		advice = "check that the broker trusts the token's issuer, and expects its audience and scope"
	case gssapiName:
		advice = "the KDC gave a ticket, so check that the broker's keytab is current, that its clock agrees with this machine's, and that its sasl.kerberos.principal.to.local.rules cover this principal"
	case mskIAMName:
		if strings.Contains(detail, "Too many connects") {
			return unavailable("broker %s takes no more IAM logins for the moment", address)
		}
		advice = mskAdvice(detail)
	}
	return fmt.Errorf("broker %s refused the %s credentials (%v): %s", address, s.Name(), cause, advice) //nolint:errorlint // never to be retried
}
