package delivery

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	netmail "net/mail"
	"strings"

	"github.com/wneessen/go-mail"

	"trailkeep/internal/base/tlsconfig"
)

// SMTP sends each alert as one mail of plain text.
type SMTP struct {
	Host string `yaml:"host"`
	// Port is the usual one for the Security if it is zero.
	Port int `yaml:"port"`
	// Security is starttls, tls or none. Empty means starttls, which the server must then offer.
	Security     string   `yaml:"security"`
	CAFile       string   `yaml:"ca_file"`
	From         string   `yaml:"from"`
	To           []string `yaml:"to"`
	Username     string   `yaml:"username"`
	PasswordFile string   `yaml:"password_file"`
	PasswordEnv  string   `yaml:"password_env"`
}

var smtpSecurities = map[string]struct {
	port   int
	option mail.Option
}{
	"starttls": {587, mail.WithTLSPolicy(mail.TLSMandatory)},
	"tls":      {465, mail.WithSSL()},
	"none":     {25, mail.WithTLSPolicy(mail.NoTLS)},
}

func (s *SMTP) security() string { return cmp.Or(s.Security, "starttls") }
func (s *SMTP) password() secret { return secret{"password", s.PasswordFile, s.PasswordEnv} }

func (s *SMTP) check(report reporter) {
	if s.Host == "" || strings.Count(s.Host, ":") == 1 || strings.Contains(s.Host, "/") {
		report("host", errors.New("use the server's name, and put its port under port"))
	}
	if s.Port < 0 || s.Port > 65535 {
		report("port", errors.New("use 1 to 65535"))
	}
	if _, known := smtpSecurities[s.security()]; !known {
		report("security", fmt.Errorf("%q: use starttls, tls or none", s.Security))
	}
	report("from", checkMailAddress(s.From))
	if len(s.To) == 0 {
		report("to", errors.New("list at least one address"))
	}
	for i, address := range s.To {
		report(fmt.Sprintf("to[%d]", i), checkMailAddress(address))
	}

	switch {
	case s.Username == "" && s.password().isSet():
		report("username", errors.New("a password needs one"))
	case s.Username != "" && s.security() == "none":
		report("security", errors.New("a password is sent only over starttls or tls"))
	case s.Username != "":
		s.password().check(report)
	}
}

func checkMailAddress(address string) error {
	if _, err := netmail.ParseAddress(address); err != nil {
		return fmt.Errorf("%q: use an address such as trail@example.com", address)
	}
	return nil
}

func (s *SMTP) options() ([]mail.Option, error) {
	holder := &http.Transport{TLSClientConfig: &tls.Config{MinVersion: tlsconfig.MinVersion}}
	if err := (tlsconfig.Trust{CAFile: s.CAFile}).Apply(holder); err != nil {
		return nil, fmt.Errorf("ca_file: %w", err)
	}
	trust := holder.TLSClientConfig
	trust.ServerName = s.Host
	security := smtpSecurities[s.security()]
	options := []mail.Option{
		security.option,
		mail.WithPort(cmp.Or(s.Port, security.port)),
		mail.WithTLSConfig(trust),
		mail.WithTimeout(sendTimeout),
	}
	if s.Username == "" {
		return options, nil
	}
	password, err := s.password().read()
	login := mail.WithSMTPAuth(mail.SMTPAuthAutoDiscover)
	return append(options, login, mail.WithUsername(s.Username), mail.WithPassword(password)), err
}

func (s *SMTP) open() (sender, error) {
	options, err := s.options()
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, m message) error {
		letter, err := s.letter(m)
		if err != nil {
			return err
		}
		client, err := mail.NewClient(s.Host, options...)
		if err != nil {
			return err
		}
		err = client.DialAndSendWithContext(ctx, letter)
		// A failure to say goodbye is no reason to send the mail again.
		if letter.IsDelivered() {
			return nil
		}
		return err
	}, nil
}

// letter has no text from an event in its headers.
func (s *SMTP) letter(m message) (*mail.Msg, error) {
	letter := mail.NewMsg(mail.WithNoDefaultUserAgent())
	letter.Subject(m.subject())
	letter.SetMessageIDWithValue(m.ID + "@trailkeep.invalid")
	letter.SetGenHeader("Auto-Submitted", "auto-generated")
	letter.SetBodyString(mail.TypeTextPlain, strings.Join(m.lines(), "\n")+"\n\nIts events: "+m.URL+"\n")
	return letter, errors.Join(letter.From(s.From), letter.To(s.To...))
}
