// Package endpoint sends requests to a web address that is itself a secret, as
// those of webhooks are. No error holds more of it than its host.
package endpoint

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"btxminer/internal/base/text"
	"btxminer/internal/dial"
)

const timeout = 10 * time.Second

// Parse checks an http:// or https:// URL.
func Parse(raw string) (*url.URL, error) {
	if dial.Scheme(raw) == "" {
		return nil, errors.New("the URL must start with https:// or http://")
	}
	u, err := dial.ParseURL(raw)
	if err == nil && u.Scheme != "https" && u.Scheme != "http" {
		return nil, fmt.Errorf("the URL must start with https:// or http://, not %s://", u.Scheme)
	}
	return u, err
}

// A Client gives each request a deadline, and follows no redirect.
type Client struct{ http *http.Client }

// NewClient returns a client that connects through a SOCKS5 proxy, if there is one.
func NewClient(proxy string) (Client, error) {
	dialer, err := dial.New(dial.Options{Proxy: proxy})
	if err != nil {
		return Client{}, err
	}
	client := dialer.HTTPClient()
	client.Timeout = timeout
	return Client{client}, nil
}

// Close ends the idle connections.
func (c Client) Close() { c.http.CloseIdleConnections() }

// A Refusal is an answer other than success. Its body is not kept, since it may repeat the URL.
type Refusal struct {
	Status     int
	RetryAfter time.Duration // if the server said
}

func (r Refusal) Error() string {
	return fmt.Sprintf("the server answered %d %s", r.Status, http.StatusText(r.Status))
}

// Do returns a successful response without its body, or else an error.
func (c Client) Do(request *http.Request) (*http.Response, error) {
	response, err := c.http.Do(request)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	if err != nil {
		return nil, errors.New(text.Printable(err.Error()))
	}
	_ = response.Body.Close()
	if response.Body = http.NoBody; response.StatusCode/100 != 2 {
		seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 16)
		return nil, Refusal{response.StatusCode, time.Duration(seconds) * time.Second}
	}
	return response, nil
}
