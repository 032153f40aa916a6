package security

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/youmark/pkcs8"
	"software.sslmate.com/src/go-pkcs12"
)

const pemStart = "-----BEGIN "

// readStore returns the content of a setting that is a file, a directory of PEM files, or PEM text.
// Stores are told apart by content, as Java does whatever ssl.keystore.type says.
func readStore(flag, value string) ([]byte, error) {
	if strings.Contains(value, pemStart) {
		return unfoldPEM(value), nil
	}
	if files, err := os.ReadDir(value); err == nil { // as librdkafka's ssl.ca.location may be
		var all []byte
		for _, file := range files {
			if content, err := os.ReadFile(filepath.Join(value, file.Name())); err == nil && isPEM(content) {
				all = append(append(all, content...), '\n')
			}
		}
		return all, nil
	}
	content, err := readFile(flag, value)
	if isJCEKS(content) {
		return nil, fmt.Errorf("%s is a JCEKS store, which is not supported: %s", value, convertStore)
	}
	return content, err
}

var pemBoundary = regexp.MustCompile(`\s*(-----(?:BEGIN|END) [A-Z0-9 ]+-----)\s*`)

// unfoldPEM restores the line breaks that a properties file's continuations remove.
func unfoldPEM(text string) []byte {
	return []byte(pemBoundary.ReplaceAllString(strings.ReplaceAll(text, `\n`, "\n"), "\n$1\n"))
}

func isPEM(content []byte) bool { return bytes.Contains(content, []byte(pemStart)) }

func loadRoots(flag, value, password string) (*x509.CertPool, error) {
	content, err := readStore(flag, value)
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	if isPEM(content) {
		if !roots.AppendCertsFromPEM(bytes.TrimPrefix(content, []byte("\ufeff"))) {
			return nil, fmt.Errorf("%s holds no certificate", flag)
		}
		return roots, nil
	}
	certificates, err := x509.ParseCertificates(content)
	if isJKS(content) {
		if certificates, err = jksRoots(flag, content, password); err != nil && !errors.Is(err, errJKSPassword) {
			return nil, err
		}
	} else if err != nil {
		if certificates, err = pkcs12.DecodeTrustStore(content, password); err != nil && !errors.Is(err, pkcs12.ErrIncorrectPassword) {
			_, _, certificates, err = pkcs12.DecodeChain(content, password) // one store for both jobs
		}
	}
	if errors.Is(err, pkcs12.ErrIncorrectPassword) || errors.Is(err, errJKSPassword) {
		return nil, fmt.Errorf("the password of trust store %s is wrong or missing: set --tls-ca-password-file", value)
	}
	if err != nil || len(certificates) == 0 {
		return nil, fmt.Errorf("%s holds no CA certificate that can be read: give PEM, or a PKCS#12 or JKS trust store made by keytool", flag)
	}
	for _, c := range certificates {
		roots.AddCert(c)
	}
	return roots, nil
}

// loadIdentities reads the client's certificates and keys. Only a JKS store gives more than one.
func (t TLS) loadIdentities() ([]*tls.Certificate, error) {
	passwords, err := t.passwords()
	if err != nil {
		return nil, err
	}
	var chain, key []byte
	switch {
	case t.Keystore != "" && (t.Cert != "" || t.Key != ""):
		return nil, errors.New("give --tls-keystore, or --tls-cert and --tls-key, not both")
	case t.Keystore != "":
		chain, err = readStore("--tls-keystore", t.Keystore)
		key = chain
	case t.Cert == "" || t.Key == "":
		return nil, errors.New("--tls-cert and --tls-key go together")
	default:
		if chain, err = readStore("--tls-cert", t.Cert); err == nil {
			key, err = readStore("--tls-key", string(t.Key))
		}
	}
	if err != nil {
		return nil, err
	}
	if t.Keystore != "" && isJKS(key) {
		return jksIdentities(key, passwords)
	}
	var identity *tls.Certificate
	for _, password := range passwords {
		if t.Keystore == "" || isPEM(key) {
			identity, err = pemIdentity(chain, key, password)
		} else {
			identity, err = pkcs12Identity(key, password)
		}
		if err == nil {
			return []*tls.Certificate{identity}, nil
		}
	}
	return nil, err
}

// passwords returns those of the key store and of the key. Either may stand for both.
func (t TLS) passwords() ([]string, error) {
	store, err := reveal("--tls-keystore-password", t.KeystorePassword, t.KeystorePasswordFile)
	if err != nil {
		return nil, err
	}
	key, err := reveal("--tls-key-password", t.KeyPassword, t.KeyPasswordFile)
	return slices.Compact([]string{cmp.Or(store, key), cmp.Or(key, store)}), err
}

var (
	errKeyPassword   = errors.New("the password of the client key is wrong or missing: set --tls-key-password-file")
	errStorePassword = errors.New("the password of the key store is wrong or missing: set --tls-keystore-password-file")
)

func pemIdentity(chain, key []byte, password string) (*tls.Certificate, error) {
	block, rest := pem.Decode(key)
	for block != nil && !strings.HasSuffix(block.Type, "PRIVATE KEY") {
		block, rest = pem.Decode(rest)
	}
	if block == nil {
		return nil, errors.New("the client key is not a PEM private key")
	}
	if _, legacy := block.Headers["DEK-Info"]; legacy {
		return nil, errors.New("the client key has OpenSSL's old encryption, which is not supported: convert it with `openssl pkcs8 -topk8 -v2 aes256`")
	}
	if block.Type == "ENCRYPTED PRIVATE KEY" {
		private, err := pkcs8.ParsePKCS8PrivateKey(block.Bytes, []byte(password))
		if err != nil && strings.Contains(err.Error(), "supported") {
			return nil, errors.New("the client key's encryption is not supported: convert it with `openssl pkcs8 -topk8 -v2 aes256`")
		} else if err != nil {
			return nil, errKeyPassword
		}
		block = &pem.Block{Type: "PRIVATE KEY"}
		if block.Bytes, err = x509.MarshalPKCS8PrivateKey(private); err != nil {
			return nil, err
		}
	}
	identity, err := tls.X509KeyPair(chain, pem.EncodeToMemory(block))
	if err != nil {
		return nil, fmt.Errorf("the client certificate and key do not make a pair: %w", err)
	}
	return &identity, nil
}

func pkcs12Identity(content []byte, password string) (*tls.Certificate, error) {
	key, first, others, err := pkcs12.DecodeChain(content, password)
	if errors.Is(err, pkcs12.ErrIncorrectPassword) {
		return nil, errStorePassword
	} else if err != nil {
		return nil, fmt.Errorf("--tls-keystore is not a JKS store, nor a PEM or PKCS#12 store with one key: %w", err)
	}
	signer, ok := key.(crypto.Signer)
	if !ok {
		return nil, errors.New("the key in --tls-keystore cannot sign")
	}
	// A store lists its certificates in any order, and TLS wants the key's own first.
	all := append([]*x509.Certificate{first}, others...)
	leaf := slices.IndexFunc(all, func(c *x509.Certificate) bool {
		public, ok := c.PublicKey.(interface{ Equal(crypto.PublicKey) bool })
		return ok && public.Equal(signer.Public())
	})
	if leaf < 0 {
		return nil, errors.New("--tls-keystore holds no certificate for its key")
	}
	identity := &tls.Certificate{PrivateKey: key, Certificate: [][]byte{all[leaf].Raw}}
	for _, c := range all {
		if !slices.ContainsFunc(identity.Certificate, func(raw []byte) bool { return bytes.Equal(raw, c.Raw) }) {
			identity.Certificate = append(identity.Certificate, c.Raw)
		}
	}
	return identity, nil
}
