package cluster

var ReadIndices = readIndices
