package ponw

import (
	"crypto/pbkdf2"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cosmos/go-bip39"
	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"

	"btxminer/internal/rules/pow"
)

const mnemonicWords = 12

// An Identity is the public side of a token.
type Identity struct {
	NodeID    string `json:"node_id"`
	WalletID  string `json:"wallet_id"`
	PublicKey string `json:"public_key"`
	Warning   string `json:"-"`
}

func (id Identity) String() string {
	return fmt.Sprintf("node_id     %s\nwallet_id   %s\npublic_key  %s", id.NodeID, id.WalletID, id.PublicKey)
}

// Identify derives the identity of a token or of twelve BIP-39 words. Neither
// its result nor its errors hold any part of the token.
func Identify(token string) (id Identity, err error) {
	token = strings.TrimFunc(token, isPythonSpace)
	switch words := strings.Fields(token); {
	case token == "":
		return id, errors.New("the token is empty")
	case !utf8.ValidString(token):
		return id, errors.New("the token is neither UTF-8 nor UTF-16: save it as one of these")
	case isMnemonic(words):
		seed, err := pbkdf2.Key(sha512.New, strings.Join(words, " "), []byte("mnemonic"), 2048, 32)
		if err != nil {
			return id, err
		}
		token = hex.EncodeToString(seed)
	case len(words) == mnemonicWords:
		id.Warning = "the twelve words are not a BIP-39 phrase, so they are used as a plain token: check their spelling, order and case"
	case strings.Contains(token, "\n"):
		id.Warning = "the input has several lines, and all of them together are used as the token"
	}
	secret := sha256.Sum256([]byte(token))
	key := secp256k1.PrivKeyFromBytes(secret[:]).PubKey()
	id.NodeID, id.PublicKey = nodeID(key), hex.EncodeToString(key.SerializeCompressed())
	id.WalletID = id.NodeID[:16]
	return id, nil
}

func isPythonSpace(r rune) bool { return unicode.IsSpace(r) || r >= 0x1c && r <= 0x1f }

// isMnemonic reports whether the words spell 128 bits and their 4-bit checksum.
func isMnemonic(words []string) bool {
	if len(words) != mnemonicWords {
		return false
	}
	bits := new(big.Int)
	for _, word := range words {
		index, known := bip39.ReverseWordMap[word]
		if !known {
			return false
		}
		bits.Lsh(bits, 11).Add(bits, big.NewInt(int64(index)))
	}
	packed := bits.Lsh(bits, 4).FillBytes(make([]byte, 17))
	return sha256.Sum256(packed[:16])[0]&0xf0 == packed[16]
}

func nodeID(key *secp256k1.PublicKey) string { return shortHash(string(key.SerializeCompressed())) }

// verifySignature checks that the node signed the message. S may be high.
func verifySignature(node, publicKey, message, signature string) error {
	var compressed [secp256k1.PubKeyBytesLenCompressed]byte
	if err := pow.DecodeHex(compressed[:], publicKey); err != nil {
		return fmt.Errorf("the public key is malformed: %w", err)
	}
	key, err := secp256k1.ParsePubKey(compressed[:])
	if err != nil {
		return errors.New("the public key is not a point of secp256k1")
	}
	if id := nodeID(key); id != node {
		return fmt.Errorf("the public key belongs to node %s, not to %.40q", id, node)
	}
	parsed, err := parseSignature(signature)
	if err != nil {
		return err
	}
	if digest := sha256.Sum256([]byte(message)); !parsed.Verify(digest[:], key) {
		return errors.New("the signature does not match what is signed")
	}
	return nil
}

func parseSignature(signature string) (*ecdsa.Signature, error) {
	der, err := hex.DecodeString(pow.TrimHex(signature))
	if err != nil {
		return nil, errors.New("the signature is not hex")
	}
	if len(der) == 0 {
		return nil, errors.New("there is no signature")
	}
	return ecdsa.ParseDERSignature(der)
}

// recoverKey finds the node's public key among the four that an ECDSA signature
// can imply, so that a signature can be checked against a node id alone.
func recoverKey(node, message, signature string) (string, error) {
	const firstRecoveryCode = 27
	parsed, err := parseSignature(signature)
	if err != nil {
		return "", err
	}
	digest, r, s := sha256.Sum256([]byte(message)), parsed.R(), parsed.S()
	var compact [65]byte
	r.PutBytesUnchecked(compact[1:])
	s.PutBytesUnchecked(compact[33:])
	for i := range byte(4) {
		compact[0] = firstRecoveryCode + i
		if key, _, err := ecdsa.RecoverCompact(compact[:], digest[:]); err == nil && nodeID(key) == node {
			return hex.EncodeToString(key.SerializeCompressed()), nil
		}
	}
	return "", fmt.Errorf("the signature is not that of node %.40q", node)
}
