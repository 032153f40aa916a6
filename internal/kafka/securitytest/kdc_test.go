package securitytest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const (
	realm = "DYNLP.TEST"
	// ticketLife is that of the principal "brief".
	ticketLife = 9 * time.Second
)

// kdc is a realm of MIT Kerberos on loopback. The environment points every client at it.
type kdc struct {
	dir, conf string
}

func startKDC(t *testing.T) *kdc {
	k := &kdc{dir: t.TempDir()}
	t.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin")
	t.Setenv("KRB5CCNAME", filepath.Join(k.dir, "no-cache"))
	address := closedPort(t)
	k.conf = k.configure(t, address)
	t.Setenv("KRB5_CONFIG", k.conf)
	t.Setenv("KRB5_KDC_PROFILE", k.conf)
	tool(t, "kdb5_util", "create", "-s", "-P", secret)
	k.admin(t, "modprinc -maxrenewlife 1h krbtgt/"+realm)
	for _, p := range [][2]string{
		{"kafka/localhost", ""},
		{"admin", "+requires_preauth"},
		{"brief", fmt.Sprintf(`+requires_preauth -maxlife "%.0f sec" -maxrenewlife 1h`, ticketLife.Seconds())},
		{"plain", "-requires_preauth"},
		{"other/localhost", ""},
	} {
		name, _, _ := strings.Cut(p[0], "/")
		k.admin(t, "addprinc -randkey "+p[1]+" "+p[0])
		k.admin(t, "ktadd -k "+k.keytab(name)+" "+p[0])
	}
	k.serve(t, k.conf, address)
	return k
}

// configure writes one file that serves as both krb5.conf and kdc.conf.
func (k *kdc) configure(t *testing.T, address string) string {
	return file(t, `[libdefaults]
default_realm = %[1]s
dns_lookup_kdc = false
dns_lookup_realm = false
dns_canonicalize_hostname = false
[realms]
%[1]s = {
  kdc = %[2]s
  kdc_listen = %[2]s
  kdc_tcp_listen = %[2]s
  database_name = %[3]s/principals
  key_stash_file = %[3]s/stash
  max_renewable_life = 1h
}
[logging]
default = FILE:%[3]s/log
`, realm, address, k.dir)
}

func (k *kdc) serve(t *testing.T, conf, address string, flags ...string) {
	cmd := exec.CommandContext(t.Context(), "krb5kdc", append([]string{"-n"}, flags...)...)
	cmd.Env = append(os.Environ(), "KRB5_CONFIG="+conf, "KRB5_KDC_PROFILE="+conf)
	must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		if conn, err := net.Dial("tcp", address); err == nil {
			must(t, conn.Close())
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("the KDC did not start: %v\n%s", err, read(t, filepath.Join(k.dir, "log")))
		}
	}
}

func (k *kdc) admin(t *testing.T, query string) {
	tool(t, "kadmin.local", "-r", realm, "-p", "test", "-q", query)
}

func (k *kdc) keytab(name string) string { return filepath.Join(k.dir, name+".keytab") }

// kinit returns a new ticket cache.
func (k *kdc) kinit(t *testing.T, name string, flags ...string) string {
	cache := filepath.Join(t.TempDir(), "cache")
	tool(t, "kinit", append(flags, "-c", cache, "-k", "-t", k.keytab(name), name)...)
	return cache
}

func keytabLogin(keytab, principal, more string) string {
	return fmt.Sprintf(`com.sun.security.auth.module.Krb5LoginModule required useKeyTab=true storeKey=true keyTab=%q principal="%s@%s" %s;`, keytab, principal, realm, more)
}
