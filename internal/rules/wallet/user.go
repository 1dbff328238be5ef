package wallet

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// A pool's user is an account, and then whatever that pool lets follow it: a
// worker, a difficulty, a mail address. The account may be a mail address itself.

var (
	mailAddress = regexp.MustCompile(`^[^/@]+@[^./@]+\.[^./@]+`)
	// After a mail address, a worker is what cannot end a domain.
	workerAfterMail = regexp.MustCompile(`^([^/@]+@[^/@]+\.[^./@]+)\.([^./@]*[0-9_][^./@]*)$|^([^/@]+@[^/@]+\.(?i:com|org|net))\.([^./@]{3,})$`)
	// The last dotted word, before any +difficulty, #referral or /suffix.
	lastWord = regexp.MustCompile(`^([^/@]*)\.([^./@+#%:]*)([/+#%][^.]*)?$`)
	// An address or a payment id is longer than anything that people call a rig.
	identifier = regexp.MustCompile(`^[[:alnum:]]{33,}$`)
	variable   = regexp.MustCompile(`^(%\w+%|\$\w+|\$\{\w+\}|\$\(\w+\))$`)
)

// Account returns the part of a pool user that is paid: what is left without a
// "solo:" prefix and a worker name.
func Account(user string) string {
	user = strings.TrimSpace(user)
	if prefix, rest, _ := strings.Cut(user, ":"); strings.EqualFold(prefix, "solo") {
		user = rest
	}
	if end := strings.IndexAny(user, "./+"); end >= 0 {
		return user[:end]
	}
	return user
}

// SplitWorker parts a user for a pool that takes the worker's name by itself.
// The account keeps a "solo:" prefix, and the dots of a mail address.
func SplitWorker(user string) (account, worker string) {
	if paid := Account(user); identifier.MatchString(paid[strings.LastIndexByte(paid, ':')+1:]) || !mailAddress.MatchString(user) {
		account, worker, _ = strings.Cut(user, ".")
		return account, worker
	}
	return splitMail(user)
}

func splitMail(user string) (mail, worker string) {
	if parts := workerAfterMail.FindStringSubmatch(user); parts != nil && !strings.HasPrefix(parts[2], "xn--") {
		return parts[1] + parts[3], parts[2] + parts[4]
	}
	return user, ""
}

// WithWorker gives a user the name of a worker. It drops nothing of the user
// but what is plainly another such name.
func WithWorker(user, worker string) string {
	isMail := mailAddress.MatchString(user)
	if rest, named := strings.CutSuffix(user, "."+worker); worker == "" || named && isMail == mailAddress.MatchString(rest) {
		return user
	}
	if isMail {
		mail, _ := splitMail(user)
		return mail + "." + worker
	}
	if account, mail, _ := strings.Cut(user, "/"); strings.Contains(mail, "@") {
		return WithWorker(account, worker) + "/" + mail
	}
	if parts := lastWord.FindStringSubmatch(user); parts != nil && !identifier.MatchString(parts[2]) {
		return parts[1] + "." + worker + parts[3]
	}
	return user + "." + worker
}

// CheckUser checks the user name for a pool. Pools also take account names and
// addresses of coins that they convert to, so only what is meant as an address
// of this coin has to be a sound one.
func CheckUser(coin *Coin, user string) error {
	account := Account(user)
	bare := strings.TrimFunc(account, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	switch {
	case account == "":
		return fmt.Errorf("no %s payout address or account name was given", coin)
	case variable.MatchString(account):
		return errors.New("the user is the name of a variable that nothing has replaced: give the payout address itself")
	case strings.HasPrefix(account, "-"):
		return errors.New("the user starts with -, like a flag: the payout address before it is missing")
	case strings.ContainsFunc(strings.TrimSpace(user), func(r rune) bool { return !unicode.IsPrint(r) }):
		return errors.New("the user holds an invisible character: type it again")
	case bare != account && Recognise(Account(bare), coin) != nil:
		return fmt.Errorf("the %s payout address has quotes or other marks around it: leave them out", coin)
	case Recognise(account, coin) == nil:
		return nil
	}
	_, err := Parse(coin, account)
	return err
}
