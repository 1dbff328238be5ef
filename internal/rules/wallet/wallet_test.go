package wallet

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
)

// Test-network addresses: from a btxd wallet on regtest, and from the test
// suites of rusty-kaspa and of the Ergo node.
const (
	btxAddress   = "btxrt1zh5vw60mpwardg44nevyjvdfax7rdvgsk45q3nfgxzpereptrlvlqwsh379"
	kaspaAddress = "kaspatest:qqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqhqrxplya"
	kaspaECDSA   = "kaspatest:qxaqrlzlf6wes72en3568khahq66wf27tuhfxn5nytkd8tcep2c0vrse6gdmpks"
	ergoAddress  = "3WvsT2Gm4EpsM9Pg18PdY6XyhNNMqXDsvJTbbf6ihLvAmSb7u5RN"
)

func examples() map[*Coin]string {
	return map[*Coin]string{BTX: btxAddress, Kaspa: kaspaAddress, Ergo: ergoAddress}
}

func ergoMainnetAddress() string {
	return encodeErgo(append([]byte{ergoPublicKey, 2}, make([]byte, 32)...))
}

func TestSoundAddresses(t *testing.T) {
	for _, c := range []struct {
		coin                 *Coin
		input, text, network string
	}{
		{BTX, " " + strings.ToUpper(btxAddress) + "\r\n", btxAddress, "regtest"},
		{BTX, encodeBTX("btx", 2, make([]byte, 32)), "", "mainnet"},
		{BTX, encodeBTX("tbtx4", 2, make([]byte, 32)), "", "testnet4"},
		{BTX, Devnet(BTX), "", "regtest"},
		{Kaspa, kaspaAddress, "", "testnet"},
		{Kaspa, kaspaECDSA, "", "testnet"},
		{Kaspa, strings.TrimPrefix(kaspaAddress, "kaspatest:"), kaspaAddress, "testnet"},
		{Kaspa, Devnet(Kaspa), "", "devnet"},
		{Ergo, ergoAddress, "", "testnet"},
		{Ergo, "Ms7smJwLGbUAjuWQ", "", "testnet"},
		{Ergo, ergoMainnetAddress(), "", "mainnet"},
		{Ergo, Devnet(Ergo), "", "testnet"},
	} {
		if c.text == "" {
			c.text = c.input
		}
		if got, err := Parse(c.coin, c.input); err != nil || got.Text != c.text || got.Network != c.network {
			t.Errorf("Parse(%s, %q) = %+v, %v", c.coin, c.input, got, err)
		}
	}
}

func TestBTXScriptIsTheNodes(t *testing.T) {
	address, err := Parse(BTX, btxAddress)
	if got := hex.EncodeToString(address.Script); err != nil || got != "5220bd18ed3f617746d456b3cb0926353d3786d62216ad0119a50610723c8563fb3e" {
		t.Errorf("script %s, %v", got, err)
	}
}

func TestErrorsNameTheFault(t *testing.T) {
	for _, c := range []struct {
		coin        *Coin
		input, want string
	}{
		{BTX, "", "no BTX payout address"},
		{BTX, "alice", "must start with btx1z"},
		{BTX, strings.Replace(btxAddress, "60m", "6om", 1), `character 13 is 'o'`},
		{BTX, strings.Replace(btxAddress, "60m", "6qm", 1), "character 13 ('q')"},
		{BTX, strings.Replace(btxAddress, "60m", "06m", 1), "checksum fails"},
		{BTX, strings.Replace(btxAddress, "60m", "60M", 1), "upper and lower case"},
		{BTX, btxAddress[:64], "64 characters and should have 65"},
		{BTX, encodeBTX("btxs", 0, make([]byte, 64)), "shielded"},
		{BTX, encodeBTX("btxrt", 1, make([]byte, 32)), "starts with btxrt1z"},
		{BTX, encodeBTX("btxrt", 2, make([]byte, 20)), "32 bytes"},
		{BTX, strings.Repeat("x", 5000), "too many"},
		{Kaspa, kaspaAddress[:70], "60 characters after the colon"},
		{Kaspa, strings.Replace(kaspaAddress, "hqr", "hpr", 1), "character 65 ('p')"},
		{Kaspa, strings.Replace(kaspaAddress, "kaspatest", "kaspa", 1), "checksum fails"},
		{Kaspa, encodeKaspa("kaspadev", append([]byte{3}, make([]byte, 32)...)), "neither"},
		{Ergo, strings.Replace(ergoAddress, "T2G", "T0G", 1), `character 6 is '0'`},
		{Ergo, strings.Replace(ergoAddress, "T2G", "T3G", 1), "character 6 ('3')"},
		{Ergo, encodeErgo([]byte{ergoPublicKey, 2, 3}), "neither"},
		{Ergo, encodeErgo([]byte{0x20 | ergoScript, 2, 3}), "no known network"},
	} {
		if _, err := Parse(c.coin, c.input); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("Parse(%s, %.80q) = %v, want %q", c.coin, c.input, err, c.want)
		}
	}
}

func TestAnotherCoinIsNamed(t *testing.T) {
	for coin := range examples() {
		for other, address := range examples() {
			err := CheckCoin(coin, "solo:"+address+".rig1", BTX, Kaspa, Ergo)
			if want := fmt.Sprintf("one of %s, not of %s", other, coin); other != coin && !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("got %v, want %q", err, want)
			} else if other == coin && err != nil {
				t.Error(err)
			}
		}
	}
}

func TestPoolsTakeOtherNames(t *testing.T) {
	for coin := range examples() {
		for _, user := range []string{
			"alice", "alice.rig1", "btx1fan", "kaspaminer.7", "9000", "someone@example.com",
			encodeBTX("tb", 1, make([]byte, 32)), encodeKaspa("fork", make([]byte, 33)),
		} {
			if err := CheckUser(coin, user); err != nil {
				t.Errorf("CheckUser(%s, %q) = %v", coin, user, err)
			}
		}
		if CheckUser(coin, ".rig1") == nil {
			t.Errorf("%s: a worker without an account passed", coin)
		}
	}
}

func TestEverySlipIsCaughtForPools(t *testing.T) {
	addresses := examples()
	addresses[Ergo] = ergoMainnetAddress()
	for coin, address := range addresses {
		for i := range address {
			if address[i] == ':' || address[i] == 'u' || testing.Short() && i > 3 {
				continue
			}
			if slip := address[:i] + "u" + address[i+1:]; CheckUser(coin, slip+".rig") == nil {
				t.Errorf("%s passed", slip)
			}
			if slip := address[:i] + address[i+1:]; i > 0 && CheckUser(coin, slip) == nil {
				t.Errorf("%s passed", slip)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, address := range examples() {
		f.Add(address)
	}
	f.Add("kaspa:İ")
	f.Fuzz(func(t *testing.T, input string) {
		for coin := range examples() {
			address, err := Parse(coin, input)
			if err != nil {
				continue
			}
			if again, err := Parse(coin, address.Text); err != nil || again.Text != address.Text {
				t.Errorf("%q does not parse to itself: %v", address.Text, err)
			}
		}
	})
}
