//go:build !linux

package config

func openForWriting(string) bool { return false }
