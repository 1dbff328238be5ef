package work

import "time"

// A NodeFeed is a Feed that takes the state of a node, for as long as its source runs.
type NodeFeed interface{ Node(NodeStatus) }

// A NodeStatus is what a node has last said of itself. Its texts are safe to print.
type NodeStatus struct {
	Version string
	Peers   int       // negative if unknown
	TipTime time.Time // by this machine's clock; zero if unknown
	Warning string
}
