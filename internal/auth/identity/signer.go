package identity

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/base/atomicfile"
	"trailkeep/internal/event"
)

// KeyFileName is the signing key's file in the data folder.
const KeyFileName = "signing.key"

const (
	issuer      = "trailkeep"
	minKeyBytes = 32
	// The audience tells a reader's token from an ingest key.
	audienceRead   = "read"
	audienceIngest = "ingest"
)

// Signer makes and checks the trail's own tokens: JWTs signed with HMAC-SHA-256.
type Signer struct {
	key []byte
	// Created tells that this call of OpenSigner made the key.
	Created bool
}

// OpenSigner reads the key in a data folder, and makes folder and key if need be.
func OpenSigner(dataDir string) (*Signer, error) {
	path := filepath.Join(dataDir, KeyFileName)
	signer, err := LoadSigner(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return signer, err
	}
	if err := createKey(path); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("make the signing key: %w", err)
	}
	signer, err = LoadSigner(path)
	if err != nil {
		return nil, err
	}
	signer.Created = true
	return signer, nil
}

// LoadSigner reads a key file, and never writes. The key is the file's text.
func LoadSigner(path string) (*Signer, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("read the signing key: %w", err)
	}
	key := bytes.TrimSpace(text)
	if len(key) < minKeyBytes {
		return nil, fmt.Errorf("the signing key in %s is shorter than %d bytes: make one with openssl rand -hex 32",
			path, minKeyBytes)
	}
	return &Signer{key: key}, nil
}

// createKey fails where the file exists, so that programs which start together agree on one key.
func createKey(path string) error {
	secret := make([]byte, minKeyBytes)
	_, _ = rand.Read(secret) // It never fails.
	return atomicfile.Create(path, []byte(hex.EncodeToString(secret)+"\n"))
}

type claims struct {
	jwt.RegisteredClaims
	Organization     string                 `json:"org"`
	OrganizationRole access.Role            `json:"org_role,omitempty"`
	Projects         map[string]access.Role `json:"projects,omitempty"`
}

// Token makes a token with which the caller can read.
func (s *Signer) Token(caller access.Caller, ttl time.Duration) (string, error) {
	if err := caller.Check(); err != nil {
		return "", err
	}
	c := claims{Organization: caller.Organization, OrganizationRole: caller.OrganizationRole, Projects: caller.Projects}
	c.Subject = caller.Login
	c.ExpiresAt = jwt.NewNumericDate(time.Now().Add(ttl))
	return s.sign(c, audienceRead)
}

// IngestKey makes a key that can only write into the organization. With no ttl it does not expire.
func (s *Signer) IngestKey(organization string, ttl time.Duration) (string, error) {
	return s.NamedIngestKey(organization, "", ttl)
}

// NamedIngestKey is IngestKey with a name, by which the config and the key's events know it. That may be empty.
func (s *Signer) NamedIngestKey(organization, name string, ttl time.Duration) (string, error) {
	if err := event.CheckOrganization(organization); err != nil {
		return "", err
	}
	if err := event.CheckAgentSource(name); err != nil && name != "" {
		return "", err
	}
	c := claims{Organization: organization}
	c.Subject = name
	if ttl != 0 {
		c.ExpiresAt = jwt.NewNumericDate(time.Now().Add(ttl))
	}
	return s.sign(c, audienceIngest)
}

func (s *Signer) sign(c claims, audience string) (string, error) {
	c.Issuer = issuer
	c.Audience = jwt.ClaimStrings{audience}
	c.ID = rand.Text()
	c.IssuedAt = jwt.NewNumericDate(time.Now())
	return jwt.NewWithClaims(jwt.SigningMethodHS256, c).SignedString(s.key)
}

// TokenID gives the ID of a token that this key signed, expired or not.
func (s *Signer) TokenID(token string) (string, error) {
	who, err := s.verify(token)
	return who.TokenID, err
}

var (
	errOtherIssuer = refusal("the token is not one that this gateway accepts: make one with trail token")
	// ownTokens leaves the expiry to Recheck, so that the holder of an expired token is still known.
	ownTokens = jwt.NewParser(
		jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Name}),
		jwt.WithoutClaimsValidation(),
		jwt.WithStrictDecoding(),
	)
)

func (s *Signer) verify(token string) (Identity, error) {
	var c claims
	_, err := ownTokens.ParseWithClaims(token, &c, func(*jwt.Token) (any, error) { return s.key, nil })
	if c.Issuer != issuer {
		return Identity{}, errOtherIssuer
	}
	if err != nil {
		return Identity{}, refusal("the token was not signed with this gateway's key: " +
			"give trail token the data folder or key file of trail serve")
	}

	who := Identity{TokenID: c.ID, Expires: expiry(c.ExpiresAt)}
	switch {
	case len(c.Audience) == 1 && c.Audience[0] == audienceIngest:
		who.Ingest = true
		who.KeyName = c.Subject
		who.Caller = access.Caller{Login: "ingest-key-" + c.ID, Organization: c.Organization}
	case len(c.Audience) == 1 && c.Audience[0] == audienceRead && c.ExpiresAt != nil:
		who.Caller = access.Caller{
			Login:            c.Subject,
			Organization:     c.Organization,
			OrganizationRole: c.OrganizationRole,
			Projects:         c.Projects,
		}
	default:
		return Identity{}, refusal("the token is neither an ingest key nor a reader's token with an expiry")
	}
	if err := who.Check(); err != nil {
		return Identity{}, refusal("the token is unusable: %v", err)
	}
	return who, nil
}
