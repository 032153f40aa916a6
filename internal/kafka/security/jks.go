package security

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/pavlo-v-chernykh/keystore-go/v4"
)

func isJKS(content []byte) bool   { return bytes.HasPrefix(content, []byte("\xfe\xed\xfe\xed")) }
func isJCEKS(content []byte) bool { return bytes.HasPrefix(content, []byte("\xce\xce\xce\xce")) }

var errJKSPassword = errors.New("wrong password")

const convertStore = "convert it with `keytool -importkeystore -srckeystore OLD -destkeystore new.p12 -deststoretype PKCS12`"

// latin1 gives a password as the library wants it: one byte for each of Java's characters.
func latin1(password string) (encoded []byte) {
	for _, r := range password {
		encoded = append(encoded, byte(r))
	}
	return encoded
}

// openJKS checks the store's digest only if there is a password, as Java does.
func openJKS(flag string, content []byte, password string) (keystore.KeyStore, error) {
	store := keystore.New(keystore.WithOrderedAliases(), keystore.WithCaseExactAliases())
	if strings.ContainsFunc(password, func(r rune) bool { return r > unicode.MaxLatin1 }) {
		return store, fmt.Errorf("%s is a JKS store whose password has characters beyond Latin-1: %s", flag, convertStore)
	}
	switch err := store.Load(bytes.NewReader(content), latin1(password)); {
	case err == nil:
	case !strings.Contains(err.Error(), "invalid digest"): // the library has no value for it
		return store, fmt.Errorf("%s is a JKS store that is damaged or cut short", flag)
	case password != "":
		return store, errJKSPassword
	}
	return store, nil
}

// jksRoots returns what Java trusts in a store: its certificates, and the first of each key's chain.
func jksRoots(flag string, content []byte, password string) (roots []*x509.Certificate, err error) {
	store, err := openJKS(flag, content, password)
	if err != nil {
		return nil, err
	}
	for _, alias := range store.Aliases() {
		entry, _ := store.GetTrustedCertificateEntry(alias)
		if chain, _ := store.GetPrivateKeyEntryCertificateChain(alias); len(chain) > 0 {
			entry.Certificate = chain[0]
		}
		// A copy of the JDK's own store may hold a root that Go refuses. The others still count.
		if certificate, err := x509.ParseCertificate(entry.Certificate.Content); err == nil {
			roots = append(roots, certificate)
		}
	}
	return roots, nil
}

// jksIdentities returns each key that one of the passwords opens, with its chain.
func jksIdentities(content []byte, passwords []string) (identities []*tls.Certificate, err error) {
	var store keystore.KeyStore
	for _, password := range passwords {
		if store, err = openJKS("--tls-keystore", content, password); !errors.Is(err, errJKSPassword) {
			break
		}
	}
	if errors.Is(err, errJKSPassword) {
		return nil, errStorePassword
	} else if err != nil {
		return nil, err
	}
	failure := errors.New("--tls-keystore holds no private key: a trust store goes in --tls-ca")
	for _, alias := range store.Aliases() {
		if !store.IsPrivateKeyEntry(alias) {
			continue
		}
		var entry keystore.PrivateKeyEntry
		for _, password := range passwords {
			if entry, err = store.GetPrivateKeyEntry(alias, latin1(password)); err == nil {
				break
			}
		}
		if err != nil {
			failure = errKeyPassword
			continue
		}
		identity := &tls.Certificate{}
		if identity.PrivateKey, err = x509.ParsePKCS8PrivateKey(entry.PrivateKey); err != nil {
			failure = fmt.Errorf("the key %q in --tls-keystore is not an RSA, EC or Ed25519 key", alias)
			continue
		}
		for _, certificate := range entry.CertificateChain {
			identity.Certificate = append(identity.Certificate, certificate.Content)
		}
		identities = append(identities, identity)
	}
	if len(identities) == 0 {
		return nil, failure
	}
	return identities, nil
}
