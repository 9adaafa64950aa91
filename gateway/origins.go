package gateway

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
)

func (g *Gateway) allowsOrigin(origin string) bool {
	return slices.ContainsFunc(g.settings.Gateway.AllowedOrigins, func(allowed string) bool {
		return allowed == "*" || strings.EqualFold(allowed, origin)
	})
}

func isOwnOrigin(r *http.Request, origin string) bool {
	address, err := url.Parse(origin)
	return err == nil && strings.EqualFold(address.Host, r.Host)
}

// crossOrigin lets the pages of the allowed origins call a route. No cookie counts here, so
// credentials are never allowed.
func (g *Gateway) crossOrigin(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		header, origin := w.Header(), r.Header.Get("Origin")
		header.Add("Vary", "Origin")
		allowed := origin != "" && g.allowsOrigin(origin)
		if allowed {
			header.Set("Access-Control-Allow-Origin", origin)
			header.Set("Access-Control-Expose-Headers", "Content-Disposition, Retry-After")
		}
		switch {
		case r.Method != http.MethodOptions || origin == "":
			next(w, r)
		case !allowed:
			http.Error(w, "this origin is not in allowed_origins", http.StatusForbidden)
		default:
			header.Set("Access-Control-Allow-Methods", "GET, POST")
			// Clients add headers of their own, such as Apollo's name and version.
			header.Set("Access-Control-Allow-Headers", "Authorization, Content-Type, *")
			header.Set("Access-Control-Max-Age", "600")
			w.WriteHeader(http.StatusNoContent)
		}
	}
}
