package security

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"slices"
)

// TLS holds the settings for encrypted connections. Setting a file or a name turns TLS on.
// CA, Cert and Key are paths, or the PEM text itself.
type TLS struct {
	Enabled    bool
	ServerName string // the name that certificates must bear, if not the broker's host
	AnyHost    bool   // check who signed a certificate, but not whose it is
	Insecure   bool   // check nothing

	CA             string // PEM, PKCS#12 or JKS; the system's roots if empty
	CAPassword     Secret
	CAPasswordFile string

	Cert            string
	Key             Secret
	Keystore        string // PKCS#12, JKS, or PEM with both parts, in place of Cert and Key
	KeyPassword     Secret
	KeyPasswordFile string

	// The key store's own password, where it differs from the key's.
	KeystorePassword     Secret
	KeystorePasswordFile string
}

// On reports whether connections use TLS.
func (t TLS) On() bool {
	return t.Enabled || t.Insecure || t.AnyHost || t.ServerName != "" || t.CA != "" || t.identifies()
}

func (t TLS) identifies() bool { return t.Cert != "" || t.Key != "" || t.Keystore != "" }

// Load reads the files, and returns nil if TLS is off. Pass the result through ForHost.
func (t TLS) Load() (*tls.Config, error) {
	if !t.On() {
		return nil, nil //nolint:nilnil // as crypto/tls's callers expect
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12, ServerName: t.ServerName}
	if t.CA != "" {
		password, err := reveal("--tls-ca-password", t.CAPassword, t.CAPasswordFile)
		if err != nil {
			return nil, err
		}
		if config.RootCAs, err = loadRoots("--tls-ca", t.CA, password); err != nil {
			return nil, err
		}
	}
	if t.identifies() {
		first, err := t.loadIdentities()
		if err != nil {
			return nil, err
		}
		// Certificates are renewed under a running service, so each connection reads them again.
		config.GetClientCertificate = func(request *tls.CertificateRequestInfo) (*tls.Certificate, error) {
			identities, err := t.loadIdentities()
			if err != nil {
				identities = first // caught between the two files
			}
			wanted := slices.IndexFunc(identities, func(c *tls.Certificate) bool { return request.SupportsCertificate(c) == nil })
			return identities[max(wanted, 0)], nil
		}
	}
	config.InsecureSkipVerify = t.Insecure || t.AnyHost
	if t.AnyHost && !t.Insecure {
		config.VerifyConnection = func(state tls.ConnectionState) error { return verifyChain(state.PeerCertificates, config.RootCAs) }
	}
	return config, nil
}

// ForHost returns the configuration for one broker.
func ForHost(config *tls.Config, host string) *tls.Config {
	if config.ServerName != "" {
		return config
	}
	config = config.Clone()
	config.ServerName = host
	return config
}

func verifyChain(chain []*x509.Certificate, roots *x509.CertPool) error {
	if len(chain) == 0 {
		return errors.New("the broker sent no certificate")
	}
	options := x509.VerifyOptions{Roots: roots, Intermediates: x509.NewCertPool()}
	for _, c := range chain[1:] {
		options.Intermediates.AddCert(c)
	}
	if _, err := chain[0].Verify(options); err != nil {
		return &tls.CertificateVerificationError{UnverifiedCertificates: chain, Err: err}
	}
	return nil
}
