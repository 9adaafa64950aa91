package event

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
)

// AlertResourceType tells an alert from the other events of GatewaySource.
const AlertResourceType = "Alert"

// gatewayIDPrefix begins the IDs that follow from a cause and not from a text. A sender could work one out
// and take it first, so Check refuses them from any source but GatewaySource. It states no time.
const gatewayIDPrefix = "000000000000" + "a1e47a1e47a1"

// GatewayID gives an ID that no sender may use, for an event whose time is estimated.
func GatewayID(cause string) string {
	sum := sha256.Sum256([]byte(cause))
	return gatewayIDPrefix + hex.EncodeToString(sum[:(idLength-len(gatewayIDPrefix))/2])
}

// takesGatewayID reports whether a record has such an ID without being the gateway's own.
func (r Record) takesGatewayID() bool {
	return strings.HasPrefix(r.ID(), gatewayIDPrefix) && (r.Event == nil || r.Event.Source != GatewaySource)
}

// IsAlert reports whether the event is an alert.
func (e *Event) IsAlert() bool {
	return e.Source == GatewaySource && e.ResourceType == AlertResourceType
}
