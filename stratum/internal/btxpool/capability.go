package btxpool

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
	"slices"
	"sync"

	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/loose"
)

// gateCapability promises that the gate follows the block target.
const gateCapability = "pre_hash_block_tier_v18"

// acknowledge answers a pool that holds its jobs until it knows what we implement.
func acknowledge(m dialect.Message) dialect.Request {
	params := m.Params.Elements()
	var asked [32]string
	loose.Decode(params[1], &asked)
	implemented := []string{gateCapability, "matmul_nonce_seed_v2", "matmul_parent_mtp_seed_v3"}
	agreed := slices.DeleteFunc(asked[:], func(name string) bool { return !slices.Contains(implemented, name) })
	return dialect.Request{ID: m.ID.Or("null"), Method: "mining.capability.ack", Params: loose.List(params[0], loose.Encode(agreed), loose.Encode(executableHash()))}
}

// executableHash stands for the solver's. It is all zeros if the program
// cannot read itself.
var executableHash = sync.OnceValue(func() string {
	sum, err := hashExecutable()
	if err != nil {
		sum = make([]byte, sha256.Size)
	}
	return hex.EncodeToString(sum)
})

func hashExecutable() ([]byte, error) {
	path, err := os.Executable()
	if err != nil {
		return nil, err
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return hash.Sum(nil), err
}
