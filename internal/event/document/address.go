package document

import "trailkeep/internal/event"

func appendAddress(dst []byte, e *event.Event) []byte {
	// IPv4 has one spelling.
	if isDottedQuad(e.SourceIP) {
		return appendMember(dst, "source_address", e.SourceIP)
	}
	address, ok := e.Address()
	if !ok {
		return dst
	}
	dst = append(dst, `,"source_address":"`...)
	dst = address.AppendTo(dst)
	return append(dst, '"')
}

// isDottedQuad accepts what netip.ParseAddr does as IPv4, in a third of the time.
func isDottedQuad(text string) bool {
	dots, digits, number := 0, 0, 0
	for i := range len(text) {
		switch c := text[i]; {
		case '0' <= c && c <= '9' && (digits == 0 || number > 0):
			digits++
			number = number*10 + int(c-'0')
			if number > 255 {
				return false
			}
		case c == '.' && digits > 0:
			dots, digits, number = dots+1, 0, 0
		default:
			return false
		}
	}
	return dots == 3 && digits > 0
}
