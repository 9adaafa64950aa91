package settings

// Gateway is what trail serve's HTTP side can be told.
type Gateway struct{}

func defaultGateway() Gateway { return Gateway{} }

func (Gateway) check(report) {}
