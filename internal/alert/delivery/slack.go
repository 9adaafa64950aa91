package delivery

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/slack-go/slack"
)

// Slack posts to an incoming webhook, whose address is its secret.
type Slack struct {
	URLFile string `yaml:"url_file"`
	URLEnv  string `yaml:"url_env"`
	CAFile  string `yaml:"ca_file"`
}

func (s *Slack) secretURL() secret { return secret{"url", s.URLFile, s.URLEnv} }

func (s *Slack) check(report reporter) { s.secretURL().check(report) }

func (s *Slack) open() (sender, error) {
	to, err := openEndpoint("", s.secretURL(), s.CAFile)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, m message) error {
		body, err := json.Marshal(slackMessage(m))
		if err != nil {
			return err
		}
		return to.post(ctx, body, nil)
	}, nil
}

// slackEscapes keeps a text from becoming a mention or a link.
var slackEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

// slackMessage puts text from events only into plain-text blocks, where Slack reads no markup.
func slackMessage(m message) slack.WebhookMessage {
	var blocks []slack.Block
	for _, line := range append([]string{m.subject()}, m.lines()...) {
		text := slack.NewTextBlockObject(slack.PlainTextType, slackEscapes.Replace(line), false, false)
		if blocks == nil {
			blocks = append(blocks, slack.NewSectionBlock(text, nil, nil))
		} else {
			blocks = append(blocks, slack.NewContextBlock("", text))
		}
	}
	link := "<" + slackEscapes.Replace(m.URL) + "|Open its events>"
	linkText := slack.NewTextBlockObject(slack.MarkdownType, link, false, true)
	blocks = append(blocks, slack.NewSectionBlock(linkText, nil, nil))

	// Notifications show this text, and so do servers that know no blocks.
	summary := m.subject()
	if m.Author != "" {
		summary += " (rule by " + oneLine(m.Author) + ")"
	}
	text := slackEscapes.Replace(summary) + " " + link
	return slack.WebhookMessage{Text: text, Blocks: &slack.Blocks{BlockSet: blocks}}
}
