package verify

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/testrig/btxdtest"
	"btxminer/internal/testrig/nodetest"
)

func TestEverySpellingReadsTheSame(t *testing.T) {
	block := nodetest.Recorded(t, "v1-transcript").Block
	digits := hex.EncodeToString(block)
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(digits + "\r\n")
	for name, input := range map[string]string{
		"binary":   string(block),
		"hex":      digits,
		"capitals": "\ufeff 0X" + strings.ToUpper(digits) + "\r\n",
		"quoted":   `"` + digits + `"`,
		"wrapped":  regexp.MustCompile(".{75}").ReplaceAllString(digits, "$0\n"),
		"UTF-16":   wide,
		"reply":    "{\n \"result\": \"" + digits + "\",\n \"error\": null\n}",
	} {
		if got, err := Read(strings.NewReader(input)); err != nil || !bytes.Equal(got, block) {
			t.Errorf("%s: got %x, %v", name, got, err)
		}
	}
}

func TestMalformedInputIsNamed(t *testing.T) {
	block := hex.EncodeToString(nodetest.Recorded(t, "v1-product").Block)
	for input, want := range map[string]string{
		"":                         "holds no header",
		"00\n0g":                   "line 2: 'g' is not a hex digit",
		"000":                      "odd number",
		block[:362]:                "takes 182 bytes, got 181",
		block[:len(block)-2]:       "cut short",
		block[:364] + "feffffff7f": "cut short",
		"{\n\"result\": {}}":       "line 2: result ",
		`{"hash":"00"}`:            "verbosity 0",
		`{"error":{"code":-5,"message":"Block not found"}}`: "Block not found",
	} {
		raw, err := Read(strings.NewReader(input))
		if err == nil {
			_, err = Parse(raw)
		}
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.40q: got %v, want %s", input, err, want)
		}
	}
}

func TestBTXDBlocksVerify(t *testing.T) {
	btxd := btxdtest.Start(t)
	client, err := btxrpc.New(btxd.RPC)
	if err != nil {
		t.Fatal(err)
	}
	defer client.CloseIdle()
	var hashes []btx.Hash
	btxd.Call("generatetoaddress", &hashes, 3, nodetest.Recorded(t, "v1-product").Address)
	for _, hash := range hashes {
		s, network, err := Fetch(t.Context(), client, hash)
		if err != nil {
			t.Fatal(err)
		}
		if got := check(t, s, RulesOf(network), nil); !got.Valid {
			t.Errorf("got %v", got)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, name := range []string{"v1-transcript", "rc-toy"} {
		block := nodetest.Recorded(f, name).Block
		f.Add([]byte(block))
		f.Add(hex.AppendEncode(nil, block))
		f.Add(fmt.Appendf(nil, `{"result":"%x"}`, block[:btx.HeaderSize]))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		raw, _ := Read(bytes.NewReader(input))
		s, err := Parse(raw)
		if err != nil {
			return
		}
		s.ParentMTP = new(int64(0))
		if _, err := NewCase(s, recordedRules()); err == nil {
			check(t, s, recordedRules(), nil)
		}
	})
}
