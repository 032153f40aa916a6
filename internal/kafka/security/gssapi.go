package security

import (
	"context"
	"encoding/asn1"
	"encoding/binary"
	"errors"
	"net"
	"slices"
	"strings"

	"github.com/jcmturner/gokrb5/v8/asn1tools"
	"github.com/jcmturner/gokrb5/v8/crypto"
	"github.com/jcmturner/gokrb5/v8/gssapi"
	"github.com/jcmturner/gokrb5/v8/iana/chksumtype"
	"github.com/jcmturner/gokrb5/v8/iana/keyusage"
	"github.com/jcmturner/gokrb5/v8/messages"
	"github.com/jcmturner/gokrb5/v8/types"
	"github.com/segmentio/kafka-go/sasl"
)

// gssapiMechanism is SASL GSSAPI (RFC 4752) over Kerberos (RFC 4121).
type gssapiMechanism struct{ *tickets }

func (gssapiMechanism) Name() string { return gssapiName }

func (m gssapiMechanism) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	host := serviceHost(ctx, sasl.MetadataFromContext(ctx).Host)
	var (
		issued ticket
		done   = make(chan error, 1)
	)
	go func() { // the library takes no context, and waits 5 s for each KDC
		var err error
		issued, err = m.forHost(host)
		done <- err
	}()
	select {
	case <-ctx.Done():
		return nil, nil, ctx.Err()
	case err := <-done:
		if err != nil {
			return nil, nil, err
		}
		return startContext(&issued)
	}
}

// serviceHost names a broker's host as the Java client does: an address by its reverse look-up,
// and a short name by its full form.
func serviceHost(ctx context.Context, host string) string {
	host = strings.ToLower(host)
	if net.ParseIP(host) != nil {
		if names, _ := net.DefaultResolver.LookupAddr(ctx, host); len(names) > 0 {
			host = names[0]
		}
	} else if !strings.Contains(host, ".") && host != "localhost" {
		if full, _ := net.DefaultResolver.LookupCNAME(ctx, host); strings.HasPrefix(strings.ToLower(full), host+".") {
			host = full
		}
	}
	return strings.ToLower(strings.TrimSuffix(host, "."))
}

// startContext returns the first token, which presents the ticket.
func startContext(t *ticket) (sasl.StateMachine, []byte, error) {
	authenticator, err := types.NewAuthenticator(t.client.realm, t.client.name)
	if err != nil {
		return nil, nil, err
	}
	// The length of the channel bindings, 16 zeros for none, and the flags.
	checksum := make([]byte, 24)
	binary.LittleEndian.PutUint32(checksum, 16)
	binary.LittleEndian.PutUint32(checksum[20:], gssapi.ContextFlagInteg|gssapi.ContextFlagConf)
	authenticator.Cksum = types.Checksum{CksumType: chksumtype.GSSAPI, Checksum: checksum}
	request, err := messages.NewAPReq(t.Ticket, t.key, authenticator)
	if err != nil {
		return nil, nil, err
	}
	encoded, err := request.Marshal()
	if err != nil {
		return nil, nil, err
	}
	mechanism, err := asn1.Marshal(asn1.ObjectIdentifier(gssapi.OIDKRB5.OID()))
	const apRequest = "\x01\x00"
	token := asn1tools.AddASNAppTag(slices.Concat(mechanism, []byte(apRequest), encoded), 0)
	return &gssapiSession{key: t.key, sequence: uint64(authenticator.SeqNumber)}, token, err
}

type gssapiSession struct {
	key      types.EncryptionKey
	sequence uint64
	waited   bool // for the offer, after an empty challenge
	answered bool
}

// Next answers the broker's offer of security layers with "none". The offer is signed with the
// session key, which proves that the broker could open the ticket.
func (s *gssapiSession) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	switch {
	case s.answered:
		return true, nil, nil
	case len(challenge) == 0 && !s.waited:
		s.waited = true
		return false, []byte{}, nil
	}
	var offer gssapi.WrapToken
	if offer.Unmarshal(challenge, true) != nil {
		return false, nil, errors.New("its answer is not a Kerberos token")
	}
	if ok, _ := offer.Verify(s.key, keyusage.GSSAPI_ACCEPTOR_SEAL); !ok {
		return false, nil, errors.New("it did not prove that it holds the service's key")
	}
	const noLayer = 1
	if len(offer.Payload) != 4 || offer.Payload[0]&noLayer == 0 {
		return false, nil, errors.New("it insists on a SASL security layer")
	}
	kind, err := crypto.GetEtype(s.key.KeyType)
	if err != nil {
		return false, nil, err
	}
	choice := gssapi.WrapToken{EC: uint16(kind.GetHMACBitLength() / 8), SndSeqNum: s.sequence, Payload: []byte{noLayer, 0, 0, 0}}
	if err := choice.SetCheckSum(s.key, keyusage.GSSAPI_INITIATOR_SEAL); err != nil {
		return false, nil, err
	}
	s.answered = true
	response, err = choice.Marshal()
	return false, response, err
}
