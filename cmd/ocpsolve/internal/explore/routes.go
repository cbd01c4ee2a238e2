package explore

import (
	"bytes"
	"embed"
	"encoding/json"
	"fmt"
	"io"
	"mime"
	"net/http"
	"path/filepath"
	"strings"

	"github.com/ocpsolve/ocpsolve/plotting"
)

//go:embed page
var page embed.FS

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	// The system's own table of types may be wrong, and a browser runs no script of a wrong type.
	for pattern, file := range map[string]struct{ name, kind string }{
		"GET /{$}":       {"index.html", "text/html"},
		"GET /style.css": {"style.css", "text/css"},
		"GET /main.js":   {"main.js", "text/javascript"},
		"GET /cursor.js": {"cursor.js", "text/javascript"},
		"GET /slider.js": {"slider.js", "text/javascript"},
		"GET /dom.js":    {"dom.js", "text/javascript"},
	} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", file.kind+"; charset=utf-8")
			http.ServeFileFS(w, r, page, "page/"+file.name)
		})
	}
	mux.HandleFunc("GET /frames", s.stream)
	mux.HandleFunc("POST /change", s.change)
	mux.HandleFunc("GET /save/{format}", s.save)
	return mux
}

// stream sends the newest frame, and then each new one, as server-sent events. A slow
// reader misses frames, and holds nothing up.
func (s *Server) stream(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/event-stream")
	for {
		latest := s.frames.newest()
		if latest.json != nil {
			fmt.Fprintf(w, "data: %s\n\n", latest.json)
		}
		if http.NewResponseController(w).Flush() != nil {
			return
		}
		select {
		case <-latest.outdated:
		case <-r.Context().Done():
			return
		}
	}
}

func (s *Server) change(w http.ResponseWriter, r *http.Request) {
	const mostBytes = 1 << 20
	var c change
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, mostBytes))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&c); err != nil {
		http.Error(w, "This is no change: "+err.Error(), http.StatusBadRequest)
		return
	}
	s.wishes.apply(c, s.frames.newest().result.solution)
	w.WriteHeader(http.StatusAccepted)
}

// save sends the result on the page as a file.
func (s *Server) save(w http.ResponseWriter, r *http.Request) {
	shown, format := s.frames.newest().result, r.PathValue("format")
	write, known := shown.writers()[format]
	if !known || shown.solution == nil {
		http.Error(w, "There is nothing to save as "+format+".", http.StatusNotFound)
		return
	}
	var file bytes.Buffer
	if err := write(&file); err != nil {
		http.Error(w, err.Error(), http.StatusUnprocessableEntity)
		return
	}
	name := filepath.Base(shown.solution.Name)
	name = strings.TrimSuffix(name, filepath.Ext(name)) + "." + format
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	_, _ = file.WriteTo(w) // the browser has gone
}

// writers returns what writes a result in each format.
func (r result) writers() map[string]func(io.Writer) error {
	all := map[string]func(io.Writer) error{
		"json": r.solution.WriteJSON,
		"html": func(w io.Writer) error { return plotting.WriteReport(w, r.solution, r.figure) },
		"csv": func(w io.Writer) error {
			show := r.figure.Show
			if len(show) == 0 {
				show = r.solution.Show
			}
			return r.solution.WriteCSVWith(w, 0, show)
		},
	}
	for _, format := range []string{"svg", "png", "pdf"} {
		all[format] = func(w io.Writer) error {
			f, err := plotting.New(r.solution, r.figure)
			if err != nil {
				return err
			}
			return f.Write(w, format)
		}
	}
	return all
}
