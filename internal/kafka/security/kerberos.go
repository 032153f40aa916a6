package security

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jcmturner/gokrb5/v8/credentials"
	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/iana/nametype"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/types"
	"github.com/segmentio/kafka-go/sasl"
)

const gssapiName = "GSSAPI"

// aesTypes are the encryption types in use, best first. The older ones need another token format.
var aesTypes = []int32{
	etypeID.AES256_CTS_HMAC_SHA1_96, etypeID.AES128_CTS_HMAC_SHA1_96,
	etypeID.AES256_CTS_HMAC_SHA384_192, etypeID.AES128_CTS_HMAC_SHA256_128,
}

// Kerberos holds the settings for GSSAPI. Without a keytab, tickets come from a ticket cache.
type Kerberos struct {
	Keytab    string
	Principal string // may be left out if the keytab holds only one
	Service   string // the first part of the brokers' principals; default "kafka"
	Config    string // a krb5.conf
	Cache     string // the file that kinit writes

	// DefaultKeytab asks for the keytab that the environment or krb5.conf names.
	DefaultKeytab bool
}

// load reads the files once, so that a mistake in them shows before any connection.
func (k Kerberos) load(notice func(string)) (sasl.Mechanism, error) {
	conf, err := loadKrb5Conf(k.Config)
	if err != nil {
		return nil, err
	}
	if k.DefaultKeytab {
		k.Keytab = cmp.Or(k.Keytab, os.Getenv("KRB5_KTNAME"), conf.libDefault("default_keytab_name"), "/etc/krb5.keytab")
	}
	k.Keytab = strings.TrimPrefix(k.Keytab, "FILE:")
	k.Cache = cmp.Or(k.Cache, os.Getenv("KRB5CCNAME"), conf.libDefault("default_ccache_name"), "/tmp/krb5cc_%{uid}")
	uid := strconv.Itoa(os.Getuid())
	k.Cache = strings.NewReplacer("%{uid}", uid, "%{euid}", uid, "%{TEMP}", os.TempDir()).Replace(strings.TrimPrefix(k.Cache, "FILE:"))
	k.Service = cmp.Or(k.Service, "kafka")

	t := &tickets{settings: k, conf: conf, notice: notice, services: map[string]ticket{}}
	if k.Keytab != "" {
		_, _, err = k.readKeytab(conf)
	} else {
		_, err = k.readCache(conf)
	}
	return gssapiMechanism{t}, err
}

type principal struct {
	name  types.PrincipalName
	realm string
}

func (p principal) String() string { return p.name.PrincipalNameString() + "@" + p.realm }

func parsePrincipal(text, defaultRealm string) principal {
	name, realm := types.ParseSPNString(text)
	return principal{name, cmp.Or(realm, defaultRealm)}
}

func ticketGranter(realm string) types.PrincipalName {
	return types.PrincipalName{NameType: nametype.KRB_NT_SRV_INST, NameString: []string{"krbtgt", realm}}
}

// parses reports whether parse succeeds. The library panics on some damaged files, and its errors
// quote their content, which is keys.
func parses(parse func([]byte) error, content []byte) (ok bool) {
	defer func() { ok = recover() == nil && ok }()
	return parse(slices.Clip(content)) == nil
}

// readKeytab returns the principal to log in as, and the newest of its AES keys.
func (k Kerberos) readKeytab(conf krb5Conf) (principal, *keytab.Keytab, error) {
	content, err := readFile("--kerberos-keytab", k.Keytab)
	if err != nil {
		return principal{}, nil, err
	}
	keys := keytab.New()
	if !parses(keys.Unmarshal, content) || len(keys.Entries) == 0 {
		return principal{}, nil, fmt.Errorf("%s is not a keytab, or is empty or damaged", k.Keytab)
	}
	newest := map[string]uint32{}
	for _, entry := range keys.Entries {
		newest[entry.Principal.String()] = max(newest[entry.Principal.String()], entry.KVNO)
	}
	held := slices.Sorted(maps.Keys(newest))
	if k.Principal == "" && len(held) > 1 {
		return principal{}, nil, fmt.Errorf("the keytab %s holds several principals: set --kerberos-principal to one of %s", k.Keytab, strings.Join(held, ", "))
	}
	who := parsePrincipal(cmp.Or(k.Principal, held[0]), cmp.Or(conf.libDefault("default_realm"), keys.Entries[0].Principal.Realm))
	version, found := newest[who.String()]
	if !found {
		return who, nil, fmt.Errorf("the keytab %s has no key for %s: it is for %s", k.Keytab, who, strings.Join(held, ", "))
	}
	all := keys.Entries
	keys.Entries = nil
	for _, entry := range all {
		if entry.Principal.String() == who.String() && entry.KVNO == version && slices.Contains(aesTypes, entry.Key.KeyType) {
			keys.Entries = append(keys.Entries, entry)
		}
	}
	if len(keys.Entries) == 0 {
		return who, nil, fmt.Errorf("the keytab %s has no AES key for %s, and RC4 and DES are not supported: export it again with aes256-cts", k.Keytab, who)
	}
	return who, keys, nil
}

// readCache returns the ticket-granting ticket in the cache, even if it has expired.
func (k Kerberos) readCache(conf krb5Conf) (ticket, error) {
	if kind, _, found := strings.Cut(k.Cache, ":"); found && slices.Contains([]string{"KEYRING", "KCM", "DIR", "API", "MEMORY", "MSLSA"}, kind) {
		return ticket{}, fmt.Errorf("the Kerberos ticket cache is of type %s, and only a file can be read: run `kinit -c FILE` and give that as --kerberos-cache, or give --kerberos-keytab", kind)
	}
	content, err := os.ReadFile(k.Cache)
	if err != nil {
		return ticket{}, fmt.Errorf("there is no Kerberos ticket to log in with (%w): run kinit, or give --kerberos-keytab", err)
	}
	var cache credentials.CCache
	if !parses(cache.Unmarshal, content) {
		return ticket{}, fmt.Errorf("%s is not a Kerberos ticket cache, or is damaged: run kinit", k.Cache)
	}
	owner := principal{cache.DefaultPrincipal.PrincipalName, cache.DefaultPrincipal.Realm}
	if wanted := parsePrincipal(k.Principal, cmp.Or(conf.libDefault("default_realm"), owner.realm)); k.Principal != "" && wanted.String() != owner.String() {
		return ticket{}, fmt.Errorf("the ticket cache %s belongs to %s: run `kinit %s`", k.Cache, owner, wanted)
	}
	entry, found := cache.GetEntry(ticketGranter(owner.realm))
	t := ticket{client: owner, key: entry.Key, start: entry.AuthTime, end: entry.EndTime, renewUntil: entry.RenewTill}
	if entry.StartTime.After(time.Unix(0, 0)) {
		t.start = entry.StartTime
	}
	if !found || !parses(t.Unmarshal, entry.Ticket) {
		return ticket{}, errors.New("the Kerberos ticket cache holds no ticket-granting ticket: run kinit")
	}
	return t, nil
}
