// Package shards owns placement: features to shards, rows to partitions, and
// partitions to workers.
package shards
