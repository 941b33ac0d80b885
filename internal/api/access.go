package api

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// Tokens maps the hash of each bearer token to the owner of its jobs. With none, the service is open.
type Tokens map[[sha256.Size]byte]string

// ParseTokens reads tokens that are apart by commas or line ends. "name token" names an owner, whose jobs
// outlive a change of token. A line that starts with # is a comment. Errors never show a token.
func ParseTokens(text string) (Tokens, error) {
	tokens, count := Tokens{}, 0
	for line := range strings.Lines(strings.TrimPrefix(text, "\ufeff")) {
		if strings.HasPrefix(strings.TrimSpace(line), "#") {
			continue
		}
		for entry := range strings.SplitSeq(line, ",") {
			words := strings.Fields(entry)
			if len(words) == 0 {
				continue
			}
			hash := sha256.Sum256([]byte(words[len(words)-1]))
			if count++; len(words) > 2 || tokens[hash] != "" {
				return nil, fmt.Errorf("token %d is given twice, or is not of the form \"token\" or \"name token\"", count)
			}
			if tokens[hash] = "token:" + hex.EncodeToString(hash[:16]); len(words) == 2 {
				tokens[hash] = "name:" + words[0]
			}
		}
	}
	return tokens, nil
}

type ownerKey struct{}

func owner(r *http.Request) string {
	name, _ := r.Context().Value(ownerKey{}).(string)
	return name
}

func (s *Server) authenticate(next http.Handler) http.Handler {
	if len(s.Tokens) == 0 {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		// Looking up the hash takes a time that says nothing about the token.
		name := s.Tokens[sha256.Sum256([]byte(strings.TrimSpace(token)))]
		if name == "" || !strings.EqualFold(scheme, "Bearer") {
			w.Header().Set("WWW-Authenticate", "Bearer")
			s.fail(w, r, &problem{Status: http.StatusUnauthorized, Code: "unauthorized", Detail: "send a valid token as Authorization: Bearer <token>"})
			return
		}
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), ownerKey{}, name)))
	})
}

// originGuard keeps the pages of other sites from using a visitor's browser against the service.
func (s *Server) originGuard() (func(http.Handler) http.Handler, error) {
	protection, hosts := http.NewCrossOriginProtection(), []string{"localhost"}
	for _, origin := range s.AllowedOrigins {
		parsed, err := url.Parse(origin)
		if err != nil || protection.AddTrustedOrigin(origin) != nil {
			return nil, fmt.Errorf("--allow-origin %q is not of the form https://host or https://host:port", origin)
		}
		hosts = append(hosts, parsed.Hostname())
	}
	// A site can point its own name at 127.0.0.1, and so become the same origin as an open local server.
	rebound := func(r *http.Request) bool {
		host := strings.ToLower((&url.URL{Host: r.Host}).Hostname())
		return s.Loopback && len(s.Tokens) == 0 && host != "" && net.ParseIP(host) == nil && !slices.Contains(hosts, host) && !strings.HasSuffix(host, ".localhost")
	}
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if protection.Check(r) != nil || rebound(r) {
				s.fail(w, r, &problem{Status: http.StatusForbidden, Code: "cross_origin", Detail: "this request comes from another site, or through another name: allow its origin with --allow-origin"})
				return
			}
			header := w.Header()
			if header.Add("Vary", "Origin"); slices.Contains(s.AllowedOrigins, r.Header.Get("Origin")) {
				header.Set("Access-Control-Allow-Origin", r.Header.Get("Origin"))
				header.Set("Access-Control-Expose-Headers", "Location, Retry-After, X-Request-Id, Content-Disposition")
				if r.Method == http.MethodOptions {
					header.Set("Access-Control-Allow-Methods", "GET, POST, DELETE")
					header.Set("Access-Control-Allow-Headers", "Authorization, Content-Type, Idempotency-Key, Prefer, X-Request-Id")
					w.WriteHeader(http.StatusNoContent)
					return
				}
			}
			next.ServeHTTP(w, r)
		})
	}, nil
}
