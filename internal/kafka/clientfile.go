package kafka

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dynlp/dynlp/internal/kafka/properties"
	"github.com/dynlp/dynlp/internal/kafka/security"
)

// clientFile is what is left unread of a Java or librdkafka client's settings.
type clientFile struct {
	unread map[string]properties.Entry
	login  map[string]string // the options of sasl.jaas.config
}

// withProperties fills the unset fields from the file that c.Properties names.
func (c Config) withProperties() (Config, error) {
	content, err := os.ReadFile(c.Properties)
	if err != nil {
		return c, fmt.Errorf("--kafka-properties: %w", err)
	}
	entries, err := properties.Parse(content)
	if err == nil {
		entries, err = properties.Resolve(entries)
	}
	f := clientFile{unread: map[string]properties.Entry{}}
	for _, e := range entries {
		if !strings.HasPrefix(e.Key, "config.providers") {
			f.unread[e.Key] = e
		}
	}
	if err == nil {
		err = f.fill(&c)
	}
	if err != nil {
		return c, fmt.Errorf("%s: %w", c.Properties, err)
	}
	if ignored := f.ignored(); len(ignored) > 0 {
		c.Notice(fmt.Sprintf("%s: ignored %s", c.Properties, strings.Join(ignored, ", ")))
	}
	return c, nil
}

// take returns the first of the keys that has a value, and marks them all as read.
func (f clientFile) take(keys ...string) (value string) {
	for _, key := range keys {
		value = cmp.Or(value, strings.TrimSpace(f.unread[key].Value))
		delete(f.unread, key)
	}
	return value
}

// option is take for the login module's options.
func (f clientFile) option(keys ...string) (value string) {
	for _, key := range keys {
		value = cmp.Or(value, f.login[key])
		delete(f.login, key)
	}
	return value
}

func (f *clientFile) fill(c *Config) error {
	if servers := f.take("bootstrap.servers", "metadata.broker.list"); len(c.Brokers) == 0 && servers != "" {
		c.Brokers = []string{servers}
	}
	c.ClientID = cmp.Or(c.ClientID, f.take("client.id"))
	c.Compression = cmp.Or(c.Compression, f.take("compression.type", "compression.codec"))
	if text := f.take("request.timeout.ms"); text != "" {
		millis, err := strconv.ParseUint(text, 10, 31)
		if err != nil {
			return errors.New("request.timeout.ms is not a number of milliseconds")
		}
		c.RequestTimeout = cmp.Or(c.RequestTimeout, time.Duration(millis)*time.Millisecond)
	}

	if text := f.take("max.request.size", "message.max.bytes"); text != "" {
		size, err := strconv.ParseUint(text, 10, 31)
		if err != nil {
			return errors.New("max.request.size or message.max.bytes is not a number of bytes")
		}
		c.MaxRequestBytes = cmp.Or(c.MaxRequestBytes, int(size))
	}

	protocol := strings.ToUpper(cmp.Or(f.take("security.protocol"), "PLAINTEXT"))
	if !slices.Contains([]string{"PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"}, protocol) {
		return errors.New("security.protocol must be PLAINTEXT, SSL, SASL_PLAINTEXT or SASL_SSL")
	}
	if strings.HasSuffix(protocol, "SSL") || c.TLS.On() {
		f.fillTLS(&c.TLS)
	}
	if strings.HasPrefix(protocol, "SASL") || c.SASL.Name() != "" {
		return f.fillSASL(&c.SASL)
	}
	return nil
}

func (f clientFile) fillTLS(t *security.TLS) {
	t.Enabled = true
	f.take("ssl.truststore.type", "ssl.keystore.type") // the content shows it
	if ca := f.take("ssl.truststore.location", "ssl.truststore.certificates", "ssl.ca.location", "ssl.ca.pem"); ca != "probe" {
		t.CA = cmp.Or(t.CA, ca)
	}
	fillSecret(&t.CAPassword, t.CAPasswordFile, f.take("ssl.truststore.password"))

	cert := f.take("ssl.keystore.certificate.chain", "ssl.certificate.location", "ssl.certificate.pem")
	key := f.take("ssl.keystore.key", "ssl.key.location", "ssl.key.pem")
	store := f.take("ssl.keystore.location")
	if t.Keystore == "" {
		if t.Cert == "" && t.Key == "" {
			t.Keystore = store
		}
		t.Cert, t.Key = cmp.Or(t.Cert, cert), cmp.Or(t.Key, security.Secret(key))
	}
	fillSecret(&t.KeystorePassword, t.KeystorePasswordFile, f.take("ssl.keystore.password"))
	fillSecret(&t.KeyPassword, t.KeyPasswordFile, f.take("ssl.key.password"))

	const identification = "ssl.endpoint.identification.algorithm"
	if _, set := f.unread[identification]; set {
		algorithm := f.take(identification)
		t.AnyHost = t.AnyHost || algorithm == "" || strings.EqualFold(algorithm, "none")
	}
	t.Insecure = strings.EqualFold(f.take("enable.ssl.certificate.verification"), "false") || t.Insecure
}

func (f *clientFile) fillSASL(s *security.SASL) error {
	s.Mechanism = cmp.Or(s.Name(), f.take("sasl.mechanism", "sasl.mechanisms"), "GSSAPI") // both clients' default
	var module string
	if text := f.take("sasl.jaas.config"); text != "" {
		login, err := properties.ParseJAAS(text)
		if err != nil {
			return err
		}
		module, f.login = login.Module, login.Options
	}
	const loginHandler, clientHandler = "sasl.login.callback.handler.class", "sasl.client.callback.handler.class"
	classes := module + f.unread[loginHandler].Value + f.unread[clientHandler].Value
	if strings.Contains(classes, "software.amazon.msk") && s.Name() == "OAUTHBEARER" && s.OAuth.TokenURL == "" {
		s.Mechanism = "AWS_MSK_IAM" // in another guise
	}
	if strings.EqualFold(f.option("tokenauth"), "true") {
		return errors.New("delegation tokens are not supported: log in as a SCRAM user")
	}
	switch s.Name() {
	case "GSSAPI":
		f.fillKerberos(&s.Kerberos)
		return nil
	case "AWS_MSK_IAM":
		f.take(loginHandler, clientHandler)
		f.fillAWS(&s.AWS)
		return nil
	case "OAUTHBEARER":
	default:
		s.Username = cmp.Or(s.Username, f.option("username"), f.take("sasl.username"))
		fillSecret(&s.Password, s.PasswordFile, cmp.Or(f.option("password"), f.take("sasl.password")))
		return nil
	}

	if strings.HasSuffix(strings.ToLower(f.unread[loginHandler].Value), "logincallbackhandler") {
		f.take(loginHandler) // Kafka's or Strimzi's handler for client credentials
	}
	f.take("sasl.oauthbearer.method")
	o := &s.OAuth
	o.TokenURL = cmp.Or(o.TokenURL, f.take("sasl.oauthbearer.token.endpoint.url"), f.option("oauth.token.endpoint.uri"))
	o.ClientID = cmp.Or(o.ClientID, f.take("sasl.oauthbearer.client.credentials.client.id", "sasl.oauthbearer.client.id"), f.option("clientId", "oauth.client.id"))
	secret := f.take("sasl.oauthbearer.client.credentials.client.secret", "sasl.oauthbearer.client.secret")
	fillSecret(&o.ClientSecret, o.ClientSecretFile, cmp.Or(secret, f.option("clientSecret", "oauth.client.secret")))
	o.Scope = cmp.Or(o.Scope, f.take("sasl.oauthbearer.scope"), f.option("scope", "oauth.scope"))
	o.CA = cmp.Or(o.CA, f.take("https.ca.location", "https.ca.pem"))

	extensions := map[string]string{}
	for pair := range strings.SplitSeq(f.take("sasl.oauthbearer.extensions"), ",") {
		if name, value, found := strings.Cut(pair, "="); found {
			extensions[strings.TrimSpace(name)] = strings.TrimSpace(value)
		}
	}
	for key := range f.login {
		if name, found := strings.CutPrefix(key, "extension_"); found {
			extensions[name] = f.option(key)
		}
	}
	maps.Copy(extensions, o.Extensions)
	o.Extensions = extensions
	return nil
}

func (f clientFile) fillKerberos(k *security.Kerberos) {
	k.Service = cmp.Or(k.Service, f.option("serviceName"), f.take("sasl.kerberos.service.name"))
	useKeytab, useCache := strings.EqualFold(f.option("useKeyTab"), "true"), strings.EqualFold(f.option("useTicketCache"), "true")
	keytab, principal := f.option("keyTab"), f.option("principal")
	if _, err := os.Stat(keytab); useCache && err != nil || !useKeytab {
		keytab, useKeytab = "", false // Java needs no keytab while the cache has a ticket
	}
	if own := f.take("sasl.kerberos.keytab"); own != "" { // librdkafka uses its principal only with this
		keytab, principal = own, f.take("sasl.kerberos.principal")
	}
	if k.Keytab == "" && k.Cache == "" {
		k.Keytab, k.DefaultKeytab = keytab, useKeytab && keytab == ""
	}
	k.Principal, k.Cache = cmp.Or(k.Principal, principal), cmp.Or(k.Cache, f.option("ticketCache"))
	// Tickets are always renewed, and there is never a prompt.
	f.option("storeKey", "renewTGT", "renewTicket", "doNotPrompt", "refreshKrb5Config", "client")
}

func (f clientFile) fillAWS(a *security.AWS) {
	a.Profile, a.RoleARN = cmp.Or(a.Profile, f.option("awsProfileName")), cmp.Or(a.RoleARN, f.option("awsRoleArn"))
	a.RoleSession, a.RoleExternalID, a.STSRegion = f.option("awsRoleSessionName"), f.option("awsRoleExternalId"), f.option("awsStsRegion")
}

func fillSecret(secret *security.Secret, file, value string) {
	if *secret == "" && file == "" {
		*secret = security.Secret(value)
	}
}

// flagInstead names the flags for settings that people may expect to carry over.
var flagInstead = map[string]string{
	"group.id":               "--group",
	"session.timeout.ms":     "--session-timeout",
	"schema.registry.url":    "--schema-registry",
	"basic.auth.user.info":   "--schema-registry-user and --schema-registry-password",
	"transaction.timeout.ms": "--transaction-timeout",
}

// settingName matches what is safe to print. A stray line may be part of a secret.
var settingName = regexp.MustCompile(`^([a-z][a-z0-9]*(\.[a-zA-Z0-9_-]+)+|acks|retries|debug|log_level|serviceName)$`)

func (f clientFile) ignored() (names []string) {
	byLine := func(a, b properties.Entry) int { return cmp.Compare(a.Line, b.Line) }
	for _, e := range slices.SortedFunc(maps.Values(f.unread), byLine) {
		switch {
		case !settingName.MatchString(e.Key) || e.Value == "":
			names = append(names, fmt.Sprintf("line %d", e.Line))
		case flagInstead[e.Key] != "":
			names = append(names, fmt.Sprintf("%s (use %s)", e.Key, flagInstead[e.Key]))
		default:
			names = append(names, e.Key)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(f.login)) {
		names = append(names, "JAAS option "+key)
	}
	return names
}
