package settings

// Cluster is what trail setup installs.
type Cluster struct{}

func defaultCluster() Cluster { return Cluster{} }

func (Cluster) check(report) {}
