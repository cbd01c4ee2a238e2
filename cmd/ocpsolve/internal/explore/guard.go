package explore

import (
	"crypto/subtle"
	"net"
	"net/http"
	"strings"
)

// policy lets the page use its own script, style and stream, and nothing else.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// guard passes on the requests of our own page, without the token in their paths.
//
// The token keeps out other users of the machine. Host keeps out a site that has pointed
// its own name at the loopback address, and Origin one that calls that address outright.
func (s *Server) guard(next http.Handler) http.Handler {
	address := s.listener.Addr().String()
	_, port, _ := net.SplitHostPort(address)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", policy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		token, _, within := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
		switch origin := r.Header.Get("Origin"); {
		case r.Host != address && r.Host != "localhost:"+port:
			http.Error(w, "This page is served only as "+address+".", http.StatusForbidden)
		case origin != "" && origin != "http://"+r.Host:
			http.Error(w, "Requests from other pages are refused.", http.StatusForbidden)
		case subtle.ConstantTimeCompare([]byte(token), []byte(s.token)) != 1:
			http.Error(w, "Open the whole address that ocpsolve explore printed. Each run has its own.", http.StatusForbidden)
		case !within:
			http.Redirect(w, r, "/"+token+"/", http.StatusFound)
		default:
			http.StripPrefix("/"+token, next).ServeHTTP(w, r)
		}
	})
}
