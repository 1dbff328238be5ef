#!/bin/sh
# Mines @COIN@. Write your address and your pool between the quotes, save this file
# and run it. A pool looks like this: stratum+tcp://pool.example:3333
ADDRESS=""
POOL=""
WORKER="rig1"

# While it mines, http://127.0.0.1:@PORT@ shows this rig in a browser.
OPTIONS="--api-listen @PORT@"

if [ -z "$ADDRESS" ]; then
	echo "Open $0 in a text editor, and fill in ADDRESS with your @COIN@ address." >&2
	status=2
elif [ -z "$POOL" ]; then
	echo "Open $0 in a text editor, and fill in POOL." >&2
	status=2
else
	trap : INT # Ctrl-C is for the miner, whose summary is still to come
	# shellcheck disable=SC2086 # OPTIONS holds several words
	cd "$(dirname "$0")" && ./btxminer mine -a @ALGO@ -o "$POOL" -u "$ADDRESS" -w "$WORKER" $OPTIONS "$@"
	status=$?
fi
if [ "$status" != 0 ] && [ -t 0 ]; then
	printf 'Press Enter to close. ' >&2
	read -r _
fi
exit "$status"
