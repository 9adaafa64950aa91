// Package identity verifies a token and says who is calling. It knows the trail's own tokens and
// ingest keys, and the tokens of an OIDC provider.
package identity

import (
	"context"
	"errors"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/hashicorp/go-hclog"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/base/problem"
)

// Identity is the holder of a token.
type Identity struct {
	access.Caller
	// Ingest marks a key that may write into the organization, and read nothing.
	Ingest bool
	// KeyName is the name of an ingest key that was given one.
	KeyName string
	// Subject is the provider's ID of a user who signed in through OIDC.
	Subject string
	// TokenID is what revokes one of the trail's own tokens.
	TokenID string
	// Expires is zero for an ingest key that does not expire.
	Expires time.Time
}

// Known reports whether a valid signature identifies the holder, even if the token was refused.
func (i Identity) Known() bool { return i.Organization != "" }

// ErrExpired refuses a token, and ends the subscriptions that were started with it.
var ErrExpired = problem.New(problem.Unauthenticated, "the token has expired")

func refusal(format string, args ...any) error {
	return problem.New(problem.Unauthenticated, format, args...)
}

// Verifier checks tokens of every kind.
type Verifier struct {
	signer   *Signer
	revoked  *Revocations
	provider *provider
}

// NewVerifier sends nothing, so a gateway can start while its provider is down.
func NewVerifier(signer *Signer, revoked *Revocations, oidc OIDC, logger hclog.Logger) (*Verifier, error) {
	v := &Verifier{signer: signer, revoked: revoked}
	if oidc.Issuer == "" {
		return v, nil
	}
	var err error
	v.provider, err = newProvider(oidc, logger)
	return v, err
}

// Verify says whose token this is. With an error, the identity serves only to record the refusal.
func (v *Verifier) Verify(ctx context.Context, token string) (Identity, error) {
	if token == "" {
		return Identity{}, refusal("send a token, as Authorization: Bearer TOKEN")
	}
	who, err := v.signer.verify(token)
	switch {
	case errors.Is(err, errOtherIssuer) && v.provider != nil:
		return v.provider.verify(ctx, token)
	case err != nil:
		return who, err
	default:
		return who, v.Recheck(who)
	}
}

// Recheck tells whether a verified token has expired or been revoked since.
func (v *Verifier) Recheck(who Identity) error {
	if !who.Expires.IsZero() && !time.Now().Before(who.Expires) {
		return ErrExpired
	}
	if who.TokenID == "" {
		return nil
	}
	revoked, err := v.revoked.has(who.TokenID)
	if revoked {
		return refusal("the token has been revoked")
	}
	return err
}

func expiry(date *jwt.NumericDate) time.Time {
	if date == nil {
		return time.Time{}
	}
	return date.Time
}
