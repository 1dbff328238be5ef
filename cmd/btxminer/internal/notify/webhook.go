package notify

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"btxminer/cmd/btxminer/internal/endpoint"
)

// A service is known by its path, so that a relay or a server of one's own serves as well.
var (
	telegramPath = regexp.MustCompile(`(?i)/bot[^/]+/sendMessage/?$`)
	slackPath    = regexp.MustCompile(`^/services/.|/webhooks/.+/slack/?$`) // Discord speaks it too
	discordPath  = regexp.MustCompile(`/api(/v\d+)?/webhooks/.`)
)

// A webhook is a URL, and the form in which it takes a message.
type webhook struct {
	url    *url.URL
	asJSON func(text string) ([]byte, error) // nil for plain text, as ntfy takes
}

func parseWebhook(raw string) (webhook, error) {
	// Telegram names a channel @name, and a bare @ would look like the end of a password.
	u, err := endpoint.Parse(strings.Replace(raw, "chat_id=@", "chat_id=%40", 1))
	switch {
	case err != nil:
		return webhook{}, err
	case telegramPath.MatchString(u.Path) || strings.EqualFold(u.Hostname(), "api.telegram.org"):
		query := u.Query()
		if query.Get("chat_id") == "" || !telegramPath.MatchString(u.Path) {
			return webhook{}, errors.New("a Telegram URL must end in /botTOKEN/sendMessage?chat_id=CHAT")
		}
		query.Del("parse_mode") // without which the text is plain
		u.RawQuery = query.Encode()
		return webhook{u, func(text string) ([]byte, error) { return forTelegram(query.Get("chat_id"), text) }}, nil
	case slackPath.MatchString(u.Path) || strings.EqualFold(u.Hostname(), "hooks.slack.com"):
		return webhook{u, forSlack}, nil
	case discordPath.MatchString(u.Path):
		return webhook{u, forDiscord}, nil
	}
	return webhook{url: u}, nil
}

func forTelegram(chat, text string) ([]byte, error) {
	return json.Marshal(struct {
		Chat    string          `json:"chat_id"`
		Text    string          `json:"text"`
		Preview json.RawMessage `json:"link_preview_options"`
	}{chat, text, json.RawMessage(`{"is_disabled":true}`)})
}

func forSlack(text string) ([]byte, error) {
	return json.Marshal(struct {
		Text    string `json:"text"`
		Markup  bool   `json:"mrkdwn"`
		Preview bool   `json:"unfurl_links"`
	}{Text: strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace(text)})
}

func forDiscord(text string) ([]byte, error) {
	const suppressEmbeds = 1 << 2
	return json.Marshal(struct {
		Text     string          `json:"content"`
		Mentions json.RawMessage `json:"allowed_mentions"`
		Flags    int             `json:"flags"`
	}{text, json.RawMessage(`{"parse":[]}`), suppressEmbeds})
}

func (w webhook) post(ctx context.Context, client endpoint.Client, text string) (err error) {
	body, contentType := []byte(text), "text/plain; charset=utf-8"
	if w.asJSON != nil {
		contentType = "application/json"
		if body, err = w.asJSON(text); err != nil {
			return err
		}
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.url.String(), bytes.NewReader(body))
	if err != nil {
		return errors.New("the URL is not valid") // the error would repeat it
	}
	request.Header.Set("Content-Type", contentType)
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	return response.Body.Close()
}
