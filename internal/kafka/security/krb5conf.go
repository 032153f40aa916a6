package security

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jcmturner/gokrb5/v8/config"
)

// krb5Conf holds the relations of a krb5.conf under paths such as "realms/EXAMPLE.COM/kdc".
//
// The library's own parser passes over include and includedir, and refuses values that current
// distributions ship, such as dns_canonicalize_hostname = fallback.
type krb5Conf map[string][]string

// loadKrb5Conf reads the given file, or else those in KRB5_CONFIG, or else /etc/krb5.conf.
// With none of them, KDCs are still found through DNS.
func loadKrb5Conf(path string) (krb5Conf, error) {
	conf := krb5Conf{}
	if path != "" {
		return conf, conf.read("--kerberos-config", path, 0)
	}
	for _, path := range filepath.SplitList(cmp.Or(os.Getenv("KRB5_CONFIG"), "/etc/krb5.conf")) {
		if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
			continue
		}
		if err := conf.read(path, path, 0); err != nil {
			return nil, err
		}
	}
	return conf, nil
}

var (
	includeLine  = regexp.MustCompile(`^include(dir)?\s+([^=\s].*)$`)
	includedName = regexp.MustCompile(`^([\w-]+|[^.].*\.conf)$`) // the files of an includedir that count
)

func (c krb5Conf) read(name, path string, depth int) error {
	if depth > 8 {
		return fmt.Errorf("the Kerberos configuration %s includes itself", path)
	}
	content, err := readFile(name, path)
	if err != nil {
		return err
	}
	var place []string
	for line := range strings.Lines(string(content)) {
		line = strings.TrimSpace(line)
		key, value, isRelation := strings.Cut(line, "=")
		key, value = strings.TrimSpace(key), strings.TrimSpace(value)
		switch include := includeLine.FindStringSubmatch(line); {
		case line == "" || line[0] == '#' || line[0] == ';':
		case include != nil:
			if err := c.include(include[2], include[1] != "", depth+1); err != nil {
				return err
			}
		case line[0] == '[':
			section, _, _ := strings.Cut(line[1:], "]")
			place = []string{section}
		case line[0] == '}' && len(place) > 1:
			place = place[:len(place)-1]
		case isRelation && (value == "{" || value == ""): // the brace may be on the next line
			place = append(place, key)
			if value == "" && place[0] != "realms" {
				place = place[:len(place)-1]
			}
		case isRelation:
			key = strings.Join(place, "/") + "/" + key
			c[key] = append(c[key], strings.Trim(value, `"`))
		}
	}
	return nil
}

func (c krb5Conf) include(path string, isDir bool, depth int) error {
	if !isDir {
		return c.read("include "+path, path, depth)
	}
	files, _ := os.ReadDir(path) // a copied krb5.conf often names a folder that was left behind
	for _, file := range files {
		if !file.IsDir() && includedName.MatchString(file.Name()) {
			if err := c.include(filepath.Join(path, file.Name()), false, depth); err != nil {
				return err
			}
		}
	}
	return nil
}

// libDefault returns a setting of [libdefaults]. The first one counts.
func (c krb5Conf) libDefault(name string) string { return cmp.Or(c["libdefaults/"+name]...) }

// forLibrary returns a new configuration each time, because the library reorders its lists of KDCs.
func (c krb5Conf) forLibrary() *config.Config {
	out := config.New()
	defaults := &out.LibDefaults
	defaults.DefaultRealm = c.libDefault("default_realm")
	defaults.DNSLookupKDC = !slices.Contains([]string{"false", "no", "n", "off", "0"}, strings.ToLower(c.libDefault("dns_lookup_kdc")))
	defaults.DefaultTGSEnctypeIDs = aesTypes
	if seconds, err := strconv.Atoi(c.libDefault("clockskew")); err == nil {
		defaults.Clockskew = time.Duration(seconds) * time.Second
	}
	if limit, err := strconv.Atoi(c.libDefault("udp_preference_limit")); err == nil {
		defaults.UDPPreferenceLimit = limit
	}
	for key, values := range c {
		switch path := strings.Split(key, "/"); {
		case len(path) == 2 && path[0] == "domain_realm":
			out.DomainRealm[strings.ToLower(path[1])] = values[0]
		case len(path) == 3 && path[0] == "realms" && path[2] == "kdc":
			realm := config.Realm{Realm: path[1]}
			for _, value := range values {
				for address := range strings.FieldsSeq(value) {
					if address[0] == '#' {
						break
					}
					address = strings.TrimPrefix(strings.TrimPrefix(address, "tcp/"), "udp/")
					if _, _, err := net.SplitHostPort(address); err != nil {
						address = net.JoinHostPort(strings.Trim(address, "[]"), "88")
					}
					realm.KDC = append(realm.KDC, address)
				}
			}
			out.Realms = append(out.Realms, realm)
		}
	}
	return out
}
