package wallet

import "testing"

func TestPlaceholders(t *testing.T) {
	for login, want := range map[string]bool{
		"YOUR_ADDRESS.rig1": true, "YOUR_WALLET_ADDRESS": true, "<wallet>.rig1": true, "kaspa:YOUR_ADDRESS": true, "yourWalletHere": true,
		"WALLET.rig": true, "acme.<worker name>": true, "acme.YOUR_RIG_NAME": true, "{{PASSWORD}}": true, "[your ergo address]": true,
		"acme.WORKER": false, "yourfriend.rig1": false, "wallet42": false, "x": false, "<3>": false, "d=64": false, "my_wallet": false,
	} {
		if IsPlaceholder(login) != want {
			t.Errorf("%s: want %v", login, want)
		}
	}
}
