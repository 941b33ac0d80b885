// Package natskit runs a real NATS server with JetStream inside a test.
package natskit

import (
	"net"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// Server is a NATS server on loopback, which stops with its test.
type Server struct {
	URL string

	t       testing.TB
	options server.Options
	running *server.Server
}

// Start starts a server with an empty store of at most maxBytes, or without a limit if that is 0.
func Start(t testing.TB, maxBytes int64) *Server {
	s := &Server{t: t, options: server.Options{Host: "127.0.0.1", Port: -1, JetStream: true, StoreDir: t.TempDir(), NoSigs: true, NoLog: true}}
	if maxBytes > 0 {
		s.options.JetStreamMaxStore, s.options.JetStreamMaxMemory = maxBytes, maxBytes
	}
	s.Start()
	address, _ := s.running.Addr().(*net.TCPAddr)
	s.URL, s.options.Port = s.running.ClientURL(), address.Port
	t.Cleanup(s.Stop)
	return s
}

// Start starts a stopped server again, on the same port and store.
func (s *Server) Start() {
	var err error
	if s.running, err = server.NewServer(s.options.Clone()); err != nil {
		s.t.Fatal(err)
	}
	if s.running.Start(); !s.running.ReadyForConnections(30 * time.Second) {
		s.t.Fatal("NATS did not start")
	}
}

// Stop stops the server.
func (s *Server) Stop() {
	s.running.Shutdown()
	s.running.WaitForShutdown()
}
