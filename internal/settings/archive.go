package settings

// Archive says where and when records are copied to log storage.
type Archive struct{}

func defaultArchive() Archive { return Archive{} }

func (Archive) check(report) {}
