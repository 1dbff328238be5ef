#!/bin/bash
# Run by HiveOS in the foreground.
cd "$(dirname "${BASH_SOURCE[0]}")" || exit
# shellcheck source=/dev/null
. ./h-manifest.conf

# xargs splits at spaces and honours quotes, without running anything.
split=$(xargs -r printf '%s\n' <"$CUSTOM_CONFIG_FILENAME.args") || exit
words=()
[ -z "$split" ] || mapfile -t words <<<"$split"

# A flag would replace the flight sheet's pools, so each -o joins them in the
# settings instead, along with the login that follows it.
settings=$(<"$CUSTOM_CONFIG_FILENAME") flags=() added=
set -- "${words[@]}"
while [ $# -gt 0 ]; do
	case $1 in
	-o* | --url | --url=* | --pool | --pool=*) key=url ;;
	-u* | --user | --user=* | --wallet | --wallet=*) key=${added:+user} ;;
	-p* | --password | --password=* | --pass | --pass=*) key=${added:+password} ;;
	-w* | --worker | --worker=*) key=${added:+worker} ;;
	--tls-fingerprint | --tls-fingerprint=*) key=${added:+tls-fingerprint} ;;
	*) key= ;;
	esac
	if [[ $key && ($1 == --*=* || $1 == -?=*) ]]; then
		value=${1#*=}
	elif [[ $key && $1 == -[!-]?* ]]; then
		value=${1:2}
	elif [[ $key && $# -gt 1 ]]; then
		value=$2
		shift
	else
		flags+=("$1")
		shift
		continue
	fi
	shift
	added=yes
	settings=$(jq --arg key "$key" --arg value "$value" '
		if $key == "url" then .url = ([.url // empty] | flatten) + [{url: $value}] else .url[.url | length - 1][$key] = $value end
	' <<<"$settings") || exit
done
(umask 077 && printf '%s\n' "$settings" >"$CUSTOM_CONFIG_FILENAME.run") || exit

# The user's --api-listen wins over this variable, so h-stats.sh is told the outcome.
export BTXMINER_API_LISTEN=127.0.0.1:$CUSTOM_API_PORT
miner=(./btxminer mine --config "$CUSTOM_CONFIG_FILENAME.run" --no-tui --log-file "$CUSTOM_LOG_BASENAME.log" "${flags[@]}")
mkdir -p "$(dirname "$CUSTOM_LOG_BASENAME")"
"${miner[@]}" --dry-run --json 2>/dev/null | jq -r '.["api-listen"] | sub("^(0.0.0.0|\\[::\\]):"; "127.0.0.1:")' >"$CUSTOM_CONFIG_FILENAME.api"
exec "${miner[@]}"
