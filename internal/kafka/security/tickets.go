package security

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jcmturner/gokrb5/v8/client"
	"github.com/jcmturner/gokrb5/v8/iana/nametype"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/krberror"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/types"
)

// ticket is a Kerberos ticket with what its holder knows of it. The zero value has expired.
type ticket struct {
	messages.Ticket
	client                 principal
	key                    types.EncryptionKey
	start, end, renewUntil time.Time
}

func newTicket(owner principal, reply *messages.KDCRepFields) ticket {
	part := &reply.DecryptedEncPart
	return ticket{reply.Ticket, owner, part.Key, time.Now(), part.EndTime, part.RenewTill}
}

func (t *ticket) valid() bool { return time.Now().Before(t.end) }

// due is two thirds through the ticket's life.
func (t *ticket) due() time.Time { return t.end.Add(-t.end.Sub(t.start) / 3) }
func (t *ticket) fresh() bool    { return time.Now().Before(t.due()) }

// tickets gets and renews the tickets of one principal. It reads the keytab or the cache again
// each time that it needs them, so a new one takes no restart, and it never writes to either.
type tickets struct {
	settings Kerberos
	conf     krb5Conf
	notice   func(string)
	timer    atomic.Pointer[time.Timer] // for the next renewal
	closed   atomic.Bool

	mu       sync.Mutex
	granting ticket
	services map[string]ticket // by host
	warned   time.Time         // the end of the last ticket that was said to be running out
}

// forHost returns a ticket for the broker on a host. While the KDC is away, an older one serves.
func (t *tickets) forHost(host string) (ticket, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	held := t.services[host]
	if held.fresh() {
		return held, nil
	}
	issued, err := t.requestService(host)
	if err == nil {
		t.services[host] = issued
	} else if held.valid() {
		return held, nil
	}
	return issued, err
}

func (t *tickets) requestService(host string) (from ticket, err error) {
	if err := t.refreshGranting(); !t.granting.valid() {
		return from, cmp.Or(err, errClockSkew)
	}
	from = t.granting
	realm := cmp.Or(t.conf.forLibrary().ResolveRealm(host), from.client.realm)
	if realm != from.client.realm {
		if from, err = t.exchange(from, principal{ticketGranter(realm), from.client.realm}, false); err != nil {
			return from, err
		}
	}
	service := types.PrincipalName{NameType: nametype.KRB_NT_PRINCIPAL, NameString: []string{t.settings.Service, host}}
	return t.exchange(from, principal{service, realm}, false)
}

// refreshGranting replaces the ticket-granting ticket if it is due.
func (t *tickets) refreshGranting() error {
	if t.granting.fresh() {
		return nil
	}
	if t.settings.Keytab != "" {
		issued, err := t.logIn()
		if err == nil {
			t.granting = issued
		}
		return err
	}
	defer t.scheduleRenewal()
	cached, err := t.settings.readCache(t.conf)
	if err == nil && cached.end.After(t.granting.end) {
		t.granting = cached
	}
	held := t.granting
	switch {
	case held.fresh():
		return nil
	case !held.valid():
		return cmp.Or(err, fmt.Errorf("the Kerberos ticket of %s expired at %s: run kinit, or give --kerberos-keytab so that dynlp gets its own", held.client, held.end.Format(time.RFC3339)))
	case held.renewUntil.After(held.end):
		renewed, err := t.exchange(held, principal{held.SName, held.Realm}, true)
		if err == nil {
			t.granting = renewed
			return nil
		}
		t.warn(err.Error())
	default:
		t.warn("it cannot be renewed")
	}
	return nil
}

func (t *tickets) warn(reason string) {
	if end := t.granting.end; !t.warned.Equal(end) {
		t.warned = end
		t.notice(fmt.Sprintf("the Kerberos ticket of %s ends at %s (%s): run kinit before then", t.granting.client, end.Format(time.RFC3339), reason))
	}
}

// scheduleRenewal keeps a cache's ticket alive. Only a valid ticket can be renewed, and
// connections may last for longer than it does without asking for one.
func (t *tickets) scheduleRenewal() {
	if !t.granting.valid() {
		return
	}
	wait := time.Until(t.granting.due())
	if wait <= 0 {
		wait = max(time.Second, min(time.Minute, time.Until(t.granting.end)/2))
	}
	next := time.AfterFunc(wait, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if !t.closed.Load() {
			_ = t.refreshGranting() // the next connection reports it
		}
	})
	if last := t.timer.Swap(next); last != nil {
		last.Stop()
	}
}

// Close stops the renewals.
func (t *tickets) Close() error {
	t.closed.Store(true)
	if timer := t.timer.Load(); timer != nil {
		timer.Stop()
	}
	return nil
}

// newClient returns a client for one exchange. The library's own sessions are not used: they
// never read a cache again, nor renew its ticket until a connection asks.
func (t *tickets) newClient(who principal, keys *keytab.Keytab) *client.Client {
	// Active Directory does not answer the library's negotiation of FAST as it expects.
	return client.NewWithKeytab(who.name.PrincipalNameString(), who.realm, keys, t.conf.forLibrary(), client.DisablePAFXFAST(true))
}

func (t *tickets) logIn() (ticket, error) {
	who, keys, err := t.settings.readKeytab(t.conf)
	if err != nil {
		return ticket{}, err
	}
	kdc := t.newClient(who, keys)
	defer kdc.Destroy()
	// The KDC answers under the first type that it is offered, so offer only those in the keytab.
	kdc.Config.LibDefaults.DefaultTktEnctypeIDs = slices.DeleteFunc(slices.Clone(aesTypes), func(kind int32) bool {
		_, _, err := keys.GetEncryptionKey(who.name, who.realm, 0, kind)
		return err != nil
	})
	request, err := messages.NewASReqForTGT(who.realm, kdc.Config, who.name)
	if err != nil {
		return ticket{}, err
	}
	reply, err := kdc.ASExchange(who.realm, request, 0)
	if err != nil {
		return ticket{}, t.explain(err, who, principal{ticketGranter(who.realm), who.realm})
	}
	return newTicket(who, &reply.KDCRepFields), nil
}

// exchange presents a ticket-granting ticket to the KDC of the service's realm.
func (t *tickets) exchange(granting ticket, service principal, renewal bool) (ticket, error) {
	kdc := t.newClient(granting.client, keytab.New())
	defer kdc.Destroy()
	_, reply, err := kdc.TGSREQGenerateAndExchange(service.name, service.realm, granting.Ticket, granting.key, renewal)
	if err != nil {
		return ticket{}, t.explain(err, granting.client, service)
	}
	return newTicket(granting.client, &reply.KDCRepFields), nil
}

var errClockSkew = errors.New("the clock skew between this machine and the Kerberos KDC is too great: set both clocks right")

// explain goes by the error's text, which is all that the library keeps of its cause.
func (t *tickets) explain(err error, who, service principal) error {
	has := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(err.Error(), part) })
	}
	switch {
	case has("KRB_AP_ERR_SKEW", "clock skew", "KRB_AP_ERR_TKT_NYV", "KDC_ERR_NEVER_VALID"):
		return errClockSkew
	case has("no KDCs defined", "any defined KDCs", "no KDC SRV records"):
		return fmt.Errorf("no KDC is known for the realm %s: name one under [realms] in the krb5.conf given as --kerberos-config", service.realm)
	case has(krberror.NetworkingError, "KDC_ERR_SVC_UNAVAILABLE"):
		return unavailable("no KDC of the realm %s answers, so check that one is up and is named in krb5.conf (%v)", service.realm, err)
	case has("KDC_ERR_C_PRINCIPAL_UNKNOWN"):
		return fmt.Errorf("the KDC does not know the principal %s: check --kerberos-principal", who)
	case has("KDC_ERR_S_PRINCIPAL_UNKNOWN"):
		return fmt.Errorf("the KDC does not know the service %s: check --kerberos-service, and that the broker goes by the host name in its principal", service)
	case has("KDC_ERR_CLIENT_REVOKED", "KDC_ERR_NAME_EXP", "KDC_ERR_KEY_EXPIRED"):
		return fmt.Errorf("the Kerberos principal %s is locked, or it or its key has expired: ask the realm's administrator", who)
	case has("KRB_AP_ERR_TKT_EXPIRED"):
		return fmt.Errorf("the Kerberos ticket of %s has expired by the KDC's clock: run kinit, and check this machine's clock", who)
	case t.settings.Keytab != "" && has("KDC_ERR_PREAUTH_FAILED", "keytab"):
		return fmt.Errorf("the keytab %s does not hold the KDC's present key for %s: export it again", t.settings.Keytab, who)
	}
	return fmt.Errorf("the KDC gave %s no ticket for %s: %w", who, service, err)
}
