module trailkeep/test

go 1.26.0

require trailkeep v0.0.0

replace trailkeep => ../

ignore node_modules
