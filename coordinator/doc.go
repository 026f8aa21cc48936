// Package coordinator owns the epoch: the full-gradient snapshot, the barrier, the
// certificate and the choice of method; and around it checkpoints, the membership
// of a cluster, and the operator's commands. It never sees a row.
package coordinator
