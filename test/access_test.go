package test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"drlqr/internal/testkit"
	"drlqr/internal/testkit/service"
)

func bearer(token string) []string { return []string{"Authorization", "Bearer " + token} }

func TestEachTokenSeesItsOwnJobs(t *testing.T) {
	file := write(t, t.TempDir(), "tokens", []byte("\ufeff# the team\r\nlab old-secret\r\nlab new-secret\r\n"))
	s := start(t, "--tokens-file", file, "DRLQR_TOKENS=other-secret", "--log-level", "debug")
	s.refused(401, "unauthorized", "POST", "/synthesize", quick)
	s.refused(401, "unauthorized", "GET", "/jobs", nil, bearer("wrong-secret")...)
	s.get("/healthz")
	job := s.submit("/synthesize", quick, bearer("old-secret")...)
	s.await(job, "succeeded", bearer("new-secret")...)
	for _, route := range [][2]string{{"GET", job}, {"GET", job + "/result"}, {"GET", job + "/events"}, {"DELETE", job}} {
		s.refused(404, "not_found", route[0], route[1], nil, bearer("other-secret")...)
	}
	if listed := string(s.get("/jobs", bearer("other-secret")...)); listed != "{\"jobs\":[]}\n" || strings.Contains(s.Log(), "-secret") {
		t.Errorf("listed %s, and logged %s", listed, s.Log())
	}
}

func TestOtherSitesAreRefusedUnlessAllowed(t *testing.T) {
	const friend, stranger = "https://tools.example", "https://other.example"
	s := start(t, "--allow-origin", friend)
	s.refused(403, "cross_origin", "POST", "/synthesize", quick, "Origin", stranger)
	s.refused(403, "cross_origin", "POST", "/synthesize", quick, "Sec-Fetch-Site", "cross-site")
	s.refused(403, "cross_origin", "GET", "/jobs", nil, "Host", "other.example")
	s.post("/synthesize", quick, "Origin", s.URL, "Sec-Fetch-Site", "same-origin")
	s.expect(204, "OPTIONS", "/synthesize", nil, "Origin", friend)
	if allowed := s.expect(200, "POST", "/synthesize", quick, "Origin", friend, "Sec-Fetch-Site", "cross-site").Header.Get("Access-Control-Allow-Origin"); allowed != friend {
		t.Errorf("allowed %q", allowed)
	}
}

func TestTLS(t *testing.T) {
	// The standard library's test server comes with a certificate for loopback.
	donor, dir := httptest.NewTLSServer(nil), t.TempDir()
	donor.Close()
	certificate := write(t, dir, "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw}))
	key := write(t, dir, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: testkit.Must(x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey))}))
	s, roots := start(t, "--tls-cert", certificate, "--tls-key", key), x509.NewCertPool()
	roots.AddCert(donor.Certificate())
	s.Client.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}}
	s.post("/synthesize", quick)
	execute(t, dir, []string{"DRLQR_LISTEN=" + strings.TrimPrefix(s.URL, "https://")}, binary, "--health-check", "--tls-cert", certificate, "--tls-key", key)
}

func TestStartUpFaultsAreExplained(t *testing.T) {
	dir := t.TempDir()
	start(t, "--data-dir", dir)
	for says, args := range map[string][]string{
		"in use by another process": {"--data-dir", dir}, "DRLQR_WORKERS": {"DRLQR_WORKERS=many"}, "512MiB": {"--memory", "lots"},
		"holds no token": {"--tokens-file", write(t, dir, "empty", nil)}, "go together": {"--tls-cert", "c"},
		"https://host": {"--data-dir", t.TempDir(), "--allow-origin", "*"},
	} {
		if _, err := service.Start(binary, args...); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%v gave %v", args, err)
		}
	}
	if version := execute(t, dir, nil, binary, "--version"); !strings.HasPrefix(version, "drlqr ") {
		t.Errorf("the version is %q", version)
	}
}
