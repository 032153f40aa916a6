package security

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/jcmturner/gokrb5/v8/config"
	"github.com/jcmturner/gokrb5/v8/gssapi"
	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/iana/keyusage"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/types"
	"github.com/segmentio/kafka-go/sasl"
)

// These tests need no KDC. securitytest has those that do.

func TestKrb5ConfAsDistributionsShipIt(t *testing.T) {
	folder := t.TempDir()
	must(t, os.WriteFile(filepath.Join(folder, "shop.conf"), []byte("[realms]\nSHOP.TEST =\n{\nkdc = a.shop.test\n auth_to_local_names = {\n kdc = x\n }\n kdc = tcp/[::1]:750\n}\n"), 0o600))
	must(t, os.WriteFile(filepath.Join(folder, "shop.conf.old"), []byte("[libdefaults]\ndefault_realm = OLD.TEST\n"), 0o600))
	conf, err := loadKrb5Conf(write(t, "# a comment\nincludedir "+folder+"\n[libdefaults]\n dns_canonicalize_hostname = fallback\n qualify_shortname =\n"+
		" default_realm = SHOP.TEST\n default_realm = SECOND.TEST\n dns_lookup_kdc = no\n[domain_realm]\n .Brokers.test = OTHER.TEST\n"))
	must(t, err)
	got := conf.forLibrary()
	if want := []config.Realm{{Realm: "SHOP.TEST", KDC: []string{"a.shop.test:88", "[::1]:750"}}}; !reflect.DeepEqual(got.Realms, want) ||
		got.LibDefaults.DefaultRealm != "SHOP.TEST" || got.LibDefaults.DNSLookupKDC || got.ResolveRealm("b1.brokers.test") != "OTHER.TEST" {
		t.Errorf("got %v", conf)
	}
}

func keytabOf(t *testing.T, kind int32, names ...string) string {
	keys := keytab.New()
	for _, name := range names {
		must(t, keys.AddEntry(name, "SHOP.TEST", "password", time.Now(), 1, kind))
	}
	content, err := keys.Marshal()
	must(t, err)
	return string(content)
}

func TestKerberosMistakesAreNamedWithoutAKey(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, listener.Close())
	const noDNS = "[libdefaults]\ndns_lookup_kdc = false\nudp_preference_limit = 1\n"
	t.Setenv("KRB5_CONFIG", write(t, noDNS))
	sound := keytabOf(t, etypeID.AES128_CTS_HMAC_SHA256_128, "alice")
	for want, settings := range map[string]Kerberos{
		"is not a keytab":                    {Keytab: write(t, sound[:len(sound)-8])},
		"given as --kerberos-keytab":         {Keytab: filepath.Join(t.TempDir(), "absent")},
		"no key for bob@SHOP.TEST":           {Keytab: write(t, sound), Principal: "bob"},
		"no AES key":                         {Keytab: write(t, keytabOf(t, etypeID.RC4_HMAC, "alice"))},
		"one of a@SHOP.TEST, b@SHOP.TEST":    {Keytab: write(t, keytabOf(t, etypeID.RC4_HMAC, "a", "b"))},
		"there is no Kerberos ticket":        {Cache: filepath.Join(t.TempDir(), "absent")},
		"is not a Kerberos ticket cache":     {Cache: write(t, "\x05\x04\x00\x0c")},
		"of type KEYRING":                    {Cache: "KEYRING:persistent:0"},
		"no KDC is known for the realm SHOP": {Keytab: write(t, sound)},
		"no KDC of the realm SHOP.TEST":      {Keytab: write(t, sound), Config: write(t, noDNS+"[realms]\nSHOP.TEST = {\nkdc = "+listener.Addr().String()+"\n}")},
	} {
		mechanism, err := SASL{Kerberos: settings}.Load(nil)
		if err == nil {
			_, _, err = mechanism.Start(sasl.WithMetadata(t.Context(), &sasl.Metadata{Host: "localhost"}))
		}
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\x00") || errors.Is(err, ErrUnavailable) != strings.HasPrefix(want, "no KDC of") {
			t.Errorf("got %q, want %q", err, want)
		}
	}
}

func TestBrokerMustProveItHoldsTheSessionKey(t *testing.T) {
	key := func(text string) types.EncryptionKey {
		return types.EncryptionKey{KeyType: etypeID.AES128_CTS_HMAC_SHA1_96, KeyValue: []byte(text)}
	}
	const ours = "0123456789abcdef"
	for _, signer := range []string{ours, "fedcba9876543210"} {
		offer := gssapi.WrapToken{Flags: 1, EC: 12, Payload: []byte{1, 0, 0, 0}}
		must(t, offer.SetCheckSum(key(signer), keyusage.GSSAPI_ACCEPTOR_SEAL))
		challenge, err := offer.Marshal()
		must(t, err)
		if _, _, err := (&gssapiSession{key: key(ours)}).Next(t.Context(), challenge); (err == nil) != (signer == ours) {
			t.Errorf("signed with %s: %v", signer, err)
		}
	}
}
