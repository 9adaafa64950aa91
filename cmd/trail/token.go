package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"trailkeep/internal/auth/access"
	"trailkeep/internal/auth/identity"
	"trailkeep/internal/config/settings"
	"trailkeep/internal/event"
	"trailkeep/internal/server/ingest"
)

// signingFlags find the key that trail token signs with and trail serve checks with.
type signingFlags struct {
	SigningKeyFile string `help:"Use this key, which replicas can share, not the one in the data folder." env:"TRAIL_SIGNING_KEY_FILE" placeholder:"FILE"`
}

func (f signingFlags) override(s *settings.Settings) {
	s.Gateway.SigningKeyFile = cmp.Or(f.SigningKeyFile, s.Gateway.SigningKeyFile)
}

// openSigner makes a key only in the data folder: a shared one that is missing is an error.
func openSigner(s settings.Settings) (*identity.Signer, error) {
	if s.Gateway.SigningKeyFile != "" {
		return identity.LoadSigner(s.Gateway.SigningKeyFile)
	}
	return identity.OpenSigner(s.DataDir)
}

const defaultTokenLifetime = 12 * time.Hour

type tokenCommand struct {
	configFlags
	signingFlags
	User         string         `help:"Make a token for this login." placeholder:"LOGIN" xor:"kind"`
	Ingest       bool           `help:"Make a key with which agents can write, and read nothing." xor:"kind"`
	Revoke       string         `help:"Revoke the token or key with this ID. With -, read the token itself from standard input." placeholder:"ID" xor:"kind"`
	Organization string         `help:"The one organization that it is good for (default: default)." placeholder:"ORG"`
	Name         string         `help:"With --ingest: the source of the events that the key posts, and its name under ingest.inputs in the config." placeholder:"NAME"`
	OrgRole      string         `help:"admin or viewer: gives the organization events." placeholder:"ROLE"`
	Project      []string       `help:"A project and its role: admin, member or reader. The ID * is every project. Repeatable." placeholder:"ID=ROLE" sep:"none"`
	TTL          *time.Duration `help:"How long it is good for (default: 12h for a token, for ever for an ingest key)." placeholder:"DURATION"`
}

func (*tokenCommand) Help() string {
	return `It prints the token alone. Give it the data folder of trail serve, which need not be running.

Examples:

	trail token --user kim@example.com --project web=reader
	trail token --user auditor@example.com --org-role viewer --project '*=reader' --ttl 8h
	trail token --ingest --organization acme > agent.key
	trail token --ingest --name kubernetes > webhook.key
	trail token --revoke - < agent.key`
}

func (c *tokenCommand) Run() error {
	caller, err := c.caller()
	if err != nil {
		return err
	}
	s, err := c.load(c.override)
	if err != nil {
		return err
	}
	if c.Revoke != "" {
		return c.revoke(s)
	}
	signer, err := openSigner(s)
	if err != nil {
		return err
	}
	token, err := c.sign(signer, caller)
	if err != nil {
		return err
	}
	if isTerminal(os.Stderr) {
		c.advise(s, signer, token)
	}
	_, err = fmt.Println(token)
	return err
}

func (c *tokenCommand) sign(signer *identity.Signer, caller access.Caller) (string, error) {
	// An ingest key with no lifetime is good for ever.
	var lifetime time.Duration
	if c.TTL != nil {
		lifetime = *c.TTL
	}
	if c.Ingest {
		return signer.NamedIngestKey(caller.Organization, c.Name, lifetime)
	}
	return signer.Token(caller, cmp.Or(lifetime, defaultTokenLifetime))
}

// caller checks the flags before a key is made.
func (c *tokenCommand) caller() (caller access.Caller, err error) {
	caller = access.Caller{Login: c.User, Organization: cmp.Or(c.Organization, event.DefaultOrganization)}
	switch {
	case c.User == "" && !c.Ingest && c.Revoke == "":
		return caller, errors.New("give --user LOGIN for a reader's token, --ingest for an agent's key, or --revoke")
	case c.User == "" && (c.OrgRole != "" || len(c.Project) > 0):
		return caller, errors.New("--org-role and --project go with --user")
	case c.Name != "" && !c.Ingest:
		return caller, errors.New("--name goes with --ingest")
	case c.TTL != nil && *c.TTL < time.Second:
		return caller, errors.New("--ttl: use at least 1s")
	case c.User == "":
		return caller, event.CheckOrganization(caller.Organization)
	}
	if c.OrgRole != "" {
		caller.OrganizationRole, err = access.ParseOrganizationRole(c.OrgRole)
		if err != nil {
			return caller, err
		}
	}
	caller.Projects, err = parseProjectRoles(c.Project)
	if err != nil {
		return caller, err
	}
	return caller, caller.Check()
}

// parseProjectRoles reads the values of --project. An ID may itself hold an equals sign.
func parseProjectRoles(grants []string) (map[string]access.Role, error) {
	roles := map[string]access.Role{}
	for _, grant := range grants {
		at := strings.LastIndexByte(grant, '=')
		if at < 0 {
			return nil, fmt.Errorf("--project %q: use ID=admin, ID=member or ID=reader", grant)
		}
		id := grant[:at]
		role, err := access.ParseProjectRole(grant[at+1:])
		if err != nil {
			return nil, err
		}
		if earlier := roles[id]; earlier != "" && earlier != role {
			return nil, fmt.Errorf("--project: %q has two roles", id)
		}
		roles[id] = role
	}
	return roles, nil
}

func (c *tokenCommand) advise(s settings.Settings, signer *identity.Signer, token string) {
	if signer.Created {
		fmt.Fprintf(os.Stderr, "Made a new signing key in %s. "+
			"Only a gateway with that data folder accepts this token.\n", s.DataDir)
	}
	if id, err := signer.TokenID(token); c.Ingest && err == nil {
		fmt.Fprintf(os.Stderr, "To withdraw this key: trail token --revoke %s\n", id)
	}
	key := ingest.Key{Organization: cmp.Or(c.Organization, event.DefaultOrganization), Name: c.Name}
	if _, fits := s.Gateway.Ingest.InputOf(key); c.Ingest && !fits && len(s.Gateway.Ingest.Inputs) > 0 {
		fmt.Fprintln(os.Stderr, "None of ingest.inputs fits this key, so nothing is redacted from what it posts.")
	}
	if !c.Ingest && c.OrgRole == "" && len(c.Project) == 0 {
		fmt.Fprintln(os.Stderr, "This token has no role, so it sees no event: add --org-role or --project.")
	}
}

func (c *tokenCommand) revoke(s settings.Settings) error {
	// Revoking in a mistyped folder must not seem to work.
	keyFile := cmp.Or(s.Gateway.SigningKeyFile, filepath.Join(s.DataDir, identity.KeyFileName))
	signer, err := identity.LoadSigner(keyFile)
	if err != nil {
		return err
	}
	id := c.Revoke
	if id == "-" {
		const longestToken = 1 << 20
		token, err := io.ReadAll(io.LimitReader(os.Stdin, longestToken))
		if err != nil {
			return err
		}
		id, err = signer.TokenID(strings.TrimSpace(string(token)))
		if err != nil {
			return err
		}
	}
	if err := identity.OpenRevocations(s.DataDir, s.Gateway.RevokedTokensFile).Revoke(id); err != nil {
		return fmt.Errorf("--revoke: %w", err)
	}
	_, err = fmt.Println("revoked", id)
	return err
}
